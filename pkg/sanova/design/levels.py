"""Turn a column into levels and codes, and spot columns that are not what they seem."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from sanova.design.model import Factor, Level
from sanova.errors import listing
from sanova.tables.ids import fold_label
from sanova.tables.table import Table

_FEW_VALUES = 6
_FEW_WHOLE_VALUES = 20
# A number with a sign, brackets or a unit: "$5", "(0.3)", "12%", "5 kg".
_TRIMMED_NUMBER = re.compile(r"\W*+\d[\d.,]*+\D{0,8}")
# The ways in which a spreadsheet formats a number: "12%", "$5", and for a negative one "(5)" or "5-".
_FORMATTED_NUMBER = re.compile(
    r"[-+−]?{n} ?[%$€£]|[-−]?[$€£] ?{n}|\([$€£]?{n}%?\)|{n}-".format(n=r"[.,]?\d[\d.,]*")
)


def plain_level(value: object) -> Level:
    """A table's value as a plain Python one; 3.0 is 3, since a missing value turns integers into floats."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return value if isinstance(value, str | int) else str(value)


def number_label(label: str) -> str:
    """A label as it would read had it been a number: "0.50" is "0.5"."""
    return str(plain_level(float(label))) if re.fullmatch(r"-?\d+\.\d+", label) else label


def code_column(column: pd.Series) -> tuple[np.ndarray, list[Level]]:
    """Each row's code (-1 if missing or blank) and the levels.

    A Categorical keeps its order. Other columns are sorted, with the digits in text read as numbers,
    so that "5-9" comes before "10-14" and the order of the rows does not matter.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        found = ordered = [plain_level(value) for value in column.cat.categories]
    else:
        codes, distinct = pd.factorize(column)
        found = [plain_level(value) for value in distinct]
        ordered = sorted(found, key=_natural_key)
    by_label = {str(level): level for level in ordered if str(level).strip()}
    position = {label: code for code, label in enumerate(by_label)}
    recode = np.array([*(position.get(str(level), -1) for level in found), -1], dtype=np.int64)
    return recode[codes], list(by_label.values())


def _natural_key(level: Level) -> tuple[int, float, list[object], str]:
    if not isinstance(level, str):
        return 0, level, [], ""
    if re.fullmatch(r"-?\d+(\.\d+)?", level):
        return 0, float(level), [], level
    # "<1" belongs before "1-4", and ">85" after "80-84".
    text = re.sub(r"^[>≥]=?\s*", "", level.casefold())
    pieces = re.split(r"(\d+)", text)
    key: list[object] = [_by_size(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
    return (-1 if text.startswith(("<", "≤")) else 1), 0, key, level


def _by_size(digits: str) -> tuple[float, int, str]:
    # Python refuses to make an int of thousands of digits. Where floats tie, the digits decide.
    return float(digits), len(digits.lstrip("0")), digits.lstrip("0")


def is_factor_column(table: Table, name: str) -> bool:
    """Whether a column is a Categorical, or text that is not mostly numbers."""
    column = table.column(name)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if table.is_numeric(name) or column.dtype.kind not in "OU":
        return False
    values, is_text = table.numbers_among_text(name)
    return bool(is_text.sum() > np.isfinite(values).sum())


def looks_like_codes(values: np.ndarray) -> bool:
    """Whether numbers take so few values, each so often, that they may be a factor's levels."""
    distinct = pd.unique(values[np.isfinite(values)])
    if not 2 <= len(distinct) <= np.isfinite(values).sum() / 2:
        return False
    whole = bool(np.all(distinct == np.round(distinct)))
    numbered = distinct.min() in (0, 1) and np.ptp(distinct) == len(distinct) - 1
    return len(distinct) <= _FEW_VALUES or (whole and (len(distinct) <= _FEW_WHOLE_VALUES or numbered))


def spelling_doubt(factor: Factor) -> str | None:
    """A warning about levels that differ only in case, spaces or punctuation."""
    alike = defaultdict(list)
    for level in factor.levels:
        alike[fold_label(level)].append(repr(level))
    twins = [" and ".join(group) for group in alike.values() if len(group) > 1]
    if not twins:
        return None
    return (
        f"{factor.name!r} has levels that differ only in case, spaces or punctuation: {listing(twins)}. "
        "They are kept apart; correct the table if they are the same."
    )


def number_doubt(factor: Factor) -> str | None:
    """A warning about a text column that is mostly measurements."""
    numbers = pd.to_numeric(pd.Series(factor.levels), errors="coerce")
    trimmed = np.array([bool(_TRIMMED_NUMBER.fullmatch(level)) for level in factor.levels])
    # Labels such as "10 mg" name a factor's levels unless there are many, or they seldom repeat.
    if len(numbers) > min(_FEW_WHOLE_VALUES, len(factor.codes) / 2):
        numeric = trimmed | numbers.notna()
    else:
        numeric = numbers.notna()
    formatted = np.array([bool(_FORMATTED_NUMBER.fullmatch(level.strip())) for level in factor.levels])
    few = len(numbers) <= _FEW_VALUES and not formatted.any()
    if few or (numeric | formatted).mean() < 0.8:
        return None
    words = [repr(level) for level, number in zip(factor.levels, numbers, strict=True) if pd.isna(number)]
    if not words and (numbers % 1 == 0).all():
        return None
    among = " among its numbers" if numbers.notna().any() else ""
    cause = f"holds text such as {listing(words, most=3)}{among}" if words else "holds numbers as text"
    return (
        f"{factor.name!r} {cause}, so it is taken as a factor of {len(numbers):,} levels. "
        f"Write factor({factor.name}) if that is meant; for a slope, make the column numeric."
    )
