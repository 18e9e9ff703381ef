"""Numbers as people spell them: either decimal mark, thousands separators, and words for a gap."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# A dash is absent from this list: in a table of counts it can mean zero, missing or suppressed.
MISSING_WORDS = (
    *("", ".", "..", "...", "…", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "\\n"),
    *("missing", "unknown", "not applicable", "not available", "data not available", "#null!"),
)
DASHES = ("-", "--", "---", "–", "—")
_SPACERS = " \u00a0\u2009\u202f'’"
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> str:
    group = f"[{_OTHER_MARK[decimal]}{_SPACERS}]"
    # Groups of two are the Indian way: 12,34,567.
    grouped = rf"([1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})([{decimal}]\d*)?"
    plain = rf"(\d+([{decimal}]\d*)?|[{decimal}]\d+)([eE][+\-]?\d+)?"
    return rf"^[+\-−]?({plain}|{grouped})$"


def matches(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """Which texts hold the regular expression."""
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def is_one_of(texts: pa.Array, words: tuple[str, ...]) -> NDArray[np.bool_]:
    """Which texts are among the lower-case words, in any letter case."""
    return pc.is_in(pc.utf8_lower(texts), pa.array(words, pa.string())).to_numpy(zero_copy_only=False)


def is_among(texts: pa.Array, words: Collection[str]) -> NDArray[np.bool_]:
    """Which texts are among the words, exactly."""
    return pc.is_in(texts, pa.array(list(words), pa.string())).to_numpy(zero_copy_only=False)


def is_number(texts: pa.Array, decimal: str | None = None) -> NDArray[np.bool_]:
    """Which texts are numbers with this decimal mark, or with either."""
    if decimal is None:
        return is_number(texts, ".") | is_number(texts, ",")
    return matches(texts, _pattern(decimal))


def has_separators(numbers: pa.Array, decimal: str) -> NDArray[np.bool_]:
    """Which numbers have their thousands set apart."""
    return matches(numbers, f"[{_OTHER_MARK[decimal]}{_SPACERS}]")


def plain_spelling(numbers: pa.Array, decimal: str) -> pa.Array:
    """Numbers rewritten with a decimal point and no separators."""
    bare = pc.replace_substring_regex(numbers, f"^\\+|[{_OTHER_MARK[decimal]}{_SPACERS}]", "")
    return pc.replace_substring(pc.replace_substring(bare, ",", "."), "−", "-")


def parse_numbers(texts: pa.Array, decimal: str) -> NDArray[np.float64]:
    """Each text as a float; NaN where it is no number."""
    values, valid = np.full(len(texts), np.nan), is_number(texts, decimal)
    values[valid] = plain_spelling(texts.filter(valid), decimal).cast(pa.float64()).to_numpy()
    values[is_one_of(texts, ("inf", "+inf", "infinity"))] = np.inf
    values[is_one_of(texts, ("-inf", "-infinity"))] = -np.inf
    return values


@dataclass(frozen=True)
class DecimalClues:
    """Which texts can only have a decimal point, which only a comma, and which (1,234) have two readings."""

    point: NDArray[np.bool_]
    comma: NDArray[np.bool_]
    either: NDArray[np.bool_]

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some text proves."""
        return {mark for mark, texts in ((".", self.point), (",", self.comma)) if texts.any()}


def decimal_clues(texts: pa.Array) -> DecimalClues:
    """What the spelling of each text says of the decimal mark."""
    point, comma = is_number(texts, "."), is_number(texts, ",")
    return DecimalClues(point & ~comma, comma & ~point, point & comma & matches(texts, "[.,]"))


def distinct_texts(column: pd.Series) -> tuple[NDArray[np.intp], pa.Array]:
    """A column as codes into its distinct values, trimmed. A gap has the empty text."""
    codes, values = pd.factorize(column.astype(object))
    texts = pa.array([*map(_spelling, values), ""], pa.string())
    return np.where(codes < 0, len(values), codes), texts


def _spelling(value: object) -> str:
    text = str(value).strip()
    # With an exponent, a stored 1.234 cannot be taken for thousands.
    return f"{text}e0" if not isinstance(value, str) and re.fullmatch(r"-?\d+\.\d+", text) else text
