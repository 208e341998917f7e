"""What a row's other cells say, and the rules by which the user picks rows: some words, or COLUMN=VALUE."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator import InputError, Ints
from studies.files.formats.cells import as_text, quoted
from studies.files.formats.text import listed
from studies.files.formats.units import words
from studies.files.table.long_table import Coded, LongTable

_YES = frozenset(("yes", "y", "true", "x", "ja", "wahr", "si", "sí", "sim", "oui", "vrai", "verdadero", "verdadeiro"))
_NO = frozenset(("no", "n", "false", "nein", "falsch", "não", "nao", "non", "faux", "falso"))
_NEGATIONS = frozenset(
    ("not", "non", "no", "un", "without", "nicht", "kein", "keine", "ohne", "nao", "sem", "sin", "pas", "sans")
)
#: With only these beside it, "break" is a rest. With any other word it may be a wire's, a web's or a tool's.
_OF_A_REST = words(
    "break breaks lunch dinner coffee tea meal rest shift morning afternoon evening night operator operators staff "
    "crew team personal bio toilet smoke planned scheduled paid unpaid short long first second st nd rd th time stop "
    "downtime idle on for and or per min am pm no"
)
_LONGEST_CELL = 300
#: A column with more distinct cells than this holds numbers or remarks, and no reasons.
_MOST_REASONS = 20_000


class Mark(NamedTuple):
    """A cell outside the columns of station and time. `says` are its words, or for a tick those of its header."""

    header: str
    text: str
    says: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.header} = {quoted(self.text)}"

    def has(self, phrase: tuple[str, ...]) -> bool:
        """Whether it says these words, and does not deny them."""
        says, length = self.says, len(phrase)
        if not phrase or phrase[0] not in says:
            return False
        if phrase == ("break",) and not all(word in _OF_A_REST or word.isdecimal() for word in says):
            return False
        return any(
            says[start : start + length] == phrase
            and _NEGATIONS.isdisjoint(says[max(start - 1, 0) : start])
            and says[max(start - 2, 0) : start] not in (("not", "a"), ("not", "yet"))
            and says[start + length :] not in (("no",), ("false",))
            for start in range(len(says))
        )

    def has_any(self, vocabulary: Collection[str]) -> str | None:
        """The first of its words that is in the vocabulary, and is not denied."""
        return next((word for word in self.says if word in vocabulary and self.has((word,))), None)


def marks_of(header: str, texts: Collection[str]) -> dict[str, Mark]:
    """The mark of each text in a column. A tick under a header such as "is_planned" says "planned"."""
    subject = tuple(word for word in words(header) if word not in ("is", "was", "flag"))
    binary = len(texts) > 1 and set(texts) <= {"", "0", "1"}
    marks = {}
    for text in texts:
        if text.casefold() in _YES or (binary and text == "1"):
            says = subject
        elif text.casefold() in _NO or (binary and text == "0"):
            says = ("not", *subject)
        else:
            says = words(text[:_LONGEST_CELL]) if re.search(r"[^\W\d]", text) else ()
        marks[text] = Mark(header, text, says)
    return marks


class MarkColumn(NamedTuple):
    """Entry i has `marks[codes[i]]`."""

    header: str
    marks: list[Mark]
    codes: Ints

    def taken(self, positions: Ints) -> "MarkColumn":
        """The column of these entries, with only the marks that they have."""
        used, codes = np.unique(self.codes[positions], return_inverse=True)
        return MarkColumn(self.header, [self.marks[code] for code in used.tolist()], codes)


def read_marks(table: LongTable, position: int, header: str, sought: Iterable[str]) -> MarkColumn:
    """Of a column with very many distinct cells, only those are kept that one of the `sought` rules may match."""
    raw = table.raw(position)
    if not isinstance(raw, list) and raw.n_unique() > _MOST_REASONS:
        parts = [part for rule in sought for part in re.split(r"[\W_]+", rule.rpartition("=")[2].lower()) if part]
        raw = raw.clone().scatter((~raw.str.to_lowercase().str.contains_any(parts or ["\0"])).arg_true(), "")
    cells = Coded.of(raw)
    texts = list(map(as_text, cells.values))
    marks = marks_of(header, set(texts))
    return MarkColumn(header, [marks[text] for text in texts], cells.codes)


class Rule(NamedTuple):
    """`text` is as the user gave it after `flag`. Without a `header`, the words may stand in any column."""

    flag: str
    text: str
    header: str | None
    value: str

    def __str__(self) -> str:
        return f"{self.flag} {self.text!r}"

    @property
    def is_code(self) -> bool:
        return not re.search(r"[^\W\d]", self.value)

    def matches(self, mark: Mark) -> bool:
        if self.header is not None:
            # The cause "Changeover [min]" is also found without its unit.
            spellings = {_value_key(mark.text), " ".join(mark.says) or None}
            return mark.header == self.header and not spellings.isdisjoint(_value_keys(self.value))
        if _value_key(mark.text) == _value_key(self.value):
            return True
        return not self.is_code and mark.has(_phrase(self.value))


def rule_texts(texts: Iterable[str] | str) -> list[str]:
    """One rule may stand without its list."""
    return [texts] if isinstance(texts, str) else list(map(str, texts))


def read_rules(flag: str, texts: Iterable[str] | str, headers: Collection[str]) -> list[Rule]:
    rules = []
    for text in rule_texts(texts):
        column, equals, value = text.partition("=")
        header = next((each for each in headers if equals and words(each) == words(column)), None)
        if not text.strip() or (equals and header is None):
            remedy = f"one of the columns {listed(map(quoted, headers), 20)}" if headers else "a column of reasons"
            raise InputError(f"{flag} is {quoted(text)}; write some words, or COLUMN=VALUE with {remedy}.")
        rules.append(Rule(flag, text, header, value if equals else text))
    return rules


@lru_cache(maxsize=256)
def _phrase(value: str) -> tuple[str, ...]:
    return words(value)


@lru_cache(maxsize=256)
def _value_keys(value: str) -> frozenset[str]:
    """A value may also be several, with commas between them."""
    return frozenset(map(_value_key, (value, *filter(None, value.split(",")))))


def _value_key(text: str) -> str:
    """What all spellings of a value have in common: 3, 03 and 3.0 are one code."""
    text = " ".join(text.casefold().replace("_", " ").split())
    if whole := re.fullmatch(r"0*(\d+)(\.0+)?", text):
        return whole[1]
    return "1" if text in _YES - {"x", "y"} else "0" if text in _NO - {"n"} else text
