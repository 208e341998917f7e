"""What a command reads, and where it may write."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from evaluator import Faults, Line


class Source(NamedTuple):
    line: Line


def load(file: Path) -> Source:
    """The line in a file or, where there is no such file, the bundled example of that name."""
    import tomllib

    return Source(Line.from_dict(tomllib.loads(file.read_text())))


def _same(first: Path, second: Path) -> bool:
    return first.samefile(second) if first.exists() and second.exists() else first.resolve() == second.resolve()


def check_outputs(source: Path, *outputs: Path | None) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace the input or another output."""
    wanted = [path for path in outputs if path is not None]
    with Faults() as faults:
        for i, path in enumerate(wanted):
            with faults.at(str(path)):
                try:
                    if _same(path, source):
                        faults.add("this is the input, which is never overwritten; choose another name.")
                    elif any(_same(path, other) for other in wanted[:i]):
                        faults.add("two outputs have this name; give each its own.")
                    elif path.exists() and not path.is_file():
                        faults.add("this is a folder or a device; give a file's name.")
                    elif not path.parent.is_dir():
                        faults.add(f"there is no folder {path.parent}; create it, or choose another.")
                    else:
                        tempfile.TemporaryFile(dir=path.parent).close()
                except OSError as error:
                    faults.add(f"it cannot be written ({error.strerror}); choose another place.")
