"""The file in which finished points are kept.

Its first line is JSON, and says which sweep it belongs to. Records follow, each with a checksum, and are only ever
appended: a record that a crash tore is the last one, and is dropped. A record holds consecutive points or a note.
One kind of note names the release that made the points after it, and its columns.
"""

import json
import os
import shutil
import struct
import sys
import tempfile
import weakref
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from evaluator import InputError
from studies.sweeps.points import Floats

FORMAT = 1
_KIND = "bufopt sweep checkpoint"
_CHECKSUM = struct.Struct("<I")
# First point, count of points (0 for a note), bytes of content.
_HEAD = struct.Struct("<QII")
_LOCKED_BYTE = 2**31 - 2


class Block(NamedTuple):
    """Consecutive points: their numbers, NaN where there is none, and a list of values for each other column."""

    numbers: Floats
    labels: list[list[Any]]


class Maker(NamedTuple):
    """A release, and the columns of the blocks that it makes."""

    version: str
    numbers: tuple[str, ...]
    labels: tuple[str, ...]


class _Entry(NamedTuple):
    """Where a record of points stands. Release 0.1.0 left no note of itself, so its `maker` is None."""

    start: int
    points: int
    offset: int
    salt: int
    maker: Maker | None


class Record(NamedTuple):
    start: int
    points: int
    content: bytes

    @classmethod
    def of(cls, start: int, block: Block) -> "Record":
        labels = zlib.compress(json.dumps(block.labels).encode(), 1)
        return cls(start, len(block.numbers), labels + block.numbers.astype("<f8").tobytes())

    def block(self) -> Block:
        unpacker = zlib.decompressobj()
        labels = json.loads(unpacker.decompress(self.content))
        return Block(np.frombuffer(unpacker.unused_data, "<f8").reshape(self.points, -1), labels)


class Checkpoint:
    """Takes over an unbuffered file, open for reading and writing. Only the records' positions stay in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.close = weakref.finalize(self, file.close)
        self._index: list[_Entry] = []
        self._maker: Maker | None = None
        self.notes: dict[str, Any] = {}
        self.done = self._end = 0
        # Every checksum starts from the header's, so that no record of another sweep can pass as one of this.
        self._salt = 0

    def lock(self, locked: bool = True) -> bool:
        """Whether the lock was taken, or given up. The system releases it if the process dies.

        Where the file system has no locks, as on some clusters, this raises `OSError`.
        """
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(_LOCKED_BYTE)
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)
        except (BlockingIOError, PermissionError):
            return False
        return True

    def detach(self) -> None:
        """Go on with a private copy, and close the file."""
        copy = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (open for as long as the checkpoint lives)
        self._file.seek(0)
        shutil.copyfileobj(self._file, copy)
        self.close()
        self._file, self.close = copy, weakref.finalize(self, copy.close)

    def load(self) -> dict[str, Any] | None:
        """Read up to any torn record, and return the header: empty if there is none yet, None for a foreign file."""
        self._file.seek(0)
        line = self._file.readline(100_000)
        opening = json.dumps({"kind": _KIND})[:-1].encode()
        if not (line.startswith(opening) or opening.startswith(line)):
            return None
        try:
            header = json.loads(line) if line.endswith(b"\n") else {}
        except ValueError:
            return None
        self._end, self._salt = len(line), zlib.crc32(line)
        while header.get("format") == FORMAT and (record := self._read(self._end, self._salt)):
            self._register(record)
        return header

    def begin(self, identity: dict[str, str]) -> None:
        """Empty the file for a new sweep."""
        self._index, self._maker, self.notes, self.done, self._end = [], None, {}, 0, 0
        header = json.dumps({"kind": _KIND, "format": FORMAT, "sweep": identity}).encode() + b"\n"
        self._write(header)
        self._end, self._salt = len(header), zlib.crc32(header)

    def append(self, record: Record) -> None:
        body = _HEAD.pack(record.start, record.points, len(record.content)) + record.content
        self._write(_CHECKSUM.pack(zlib.crc32(body, self._salt)) + body)
        self._register(record)

    def note(self, key: str, value: Any) -> None:
        self.append(Record(0, 0, json.dumps({key: value}).encode()))

    def sign(self, maker: Maker) -> None:
        """Say who makes the points that follow."""
        if maker != self._maker:
            self.note("maker", maker._asdict())

    def makers(self) -> Counter[Maker | None]:
        """How many points each has made, the earliest first."""
        counts: Counter[Maker | None] = Counter()
        for entry in self._index:
            counts[entry.maker] += entry.points
        return counts

    def missing(self, count: int, size: int) -> Iterator[tuple[int, int]]:
        """The ranges of the first `count` points that are not here yet, in pieces of at most `size`."""
        position = 0
        for start, points in [*sorted((entry.start, entry.points) for entry in self._index), (count, 0)]:
            yield from ((first, min(first + size, start)) for first in range(position, start, size))
            position = start + points

    def blocks(self) -> Iterator[tuple[Maker | None, Block]]:
        """All points, in order."""
        for entry in sorted(self._index):
            if (record := self._read(entry.offset, entry.salt)) is None:
                raise InputError("the sweep's checkpoint has been overwritten since; run the sweep again.")
            yield entry.maker, record.block()

    def _write(self, data: bytes) -> None:
        try:
            self._file.truncate(self._end)
            self._file.seek(self._end)
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise InputError(f"the points cannot be saved ({error.strerror}); make room, and run it again.") from None

    def _read(self, offset: int, salt: int) -> Record | None:
        left = self._file.seek(0, os.SEEK_END) - self._file.seek(offset) - _CHECKSUM.size - _HEAD.size
        if left < 0:
            return None
        (checksum,), head = _CHECKSUM.unpack(self._file.read(_CHECKSUM.size)), self._file.read(_HEAD.size)
        start, points, size = _HEAD.unpack(head)
        content = self._file.read(min(size, left))
        return Record(start, points, content) if zlib.crc32(head + content, salt) == checksum else None

    def _register(self, record: Record) -> None:
        if record.points:
            self._index.append(_Entry(record.start, record.points, self._end, self._salt, self._maker))
            self.done += record.points
        elif maker := (note := json.loads(record.content)).get("maker"):
            self._maker = Maker(maker["version"], tuple(maker["numbers"]), tuple(maker["labels"]))
            # Release 0.1.0 thus takes what follows for torn, and never reads it under its own columns.
            self._salt = zlib.crc32(record.content, self._salt)
        else:
            self.notes |= note
        self._end += _CHECKSUM.size + _HEAD.size + len(record.content)
