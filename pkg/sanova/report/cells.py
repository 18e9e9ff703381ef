"""Tables as text, worded alike in reports, notebooks and the terminal."""

import math

import numpy as np
import pandas as pd


def is_numeric(column: pd.Series) -> bool:
    """Whether a column holds numbers, which align right and sort by value."""
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))


def column_text(column: pd.Series, grouped: bool = False) -> list[str]:
    """The cells of a column. A missing value is blank. `grouped` separates the thousands of amounts."""
    if pd.api.types.is_float_dtype(column):
        return _numbers(column.to_numpy(float, na_value=np.nan), "," * grouped)
    return ["" if missing else str(value) for value, missing in zip(column, column.isna(), strict=True)]


def _numbers(values: np.ndarray, separator: str) -> list[str]:
    """One number of decimals for the column, enough for three digits of its typical value."""
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite[finite != 0])
    if (finite == np.round(finite)).all():
        decimals = 0
    else:
        decimals = int(np.clip(2 - math.floor(math.log10(np.median(sizes))), 1, 4))
        decimals = max(decimals, 3) if np.median(sizes) < 10 else decimals
    return [_number(value, decimals, separator) for value in values.tolist()]


def _number(value: float, decimals: int, separator: str) -> str:
    if math.isnan(value):
        return ""
    if value != 0 and decimals and abs(value) < 10.0**-decimals * 10:
        return f"{value:.2g}"
    return f"{value:.6g}" if abs(value) >= 1e15 else f"{value + 0.0:{separator}.{decimals}f}"


def plain_table(frame: pd.DataFrame, most_rows: int = 30) -> str:
    """A table in fixed-width text. A long one shows its first rows and says how many there are."""
    shown = frame if len(frame) <= most_rows else frame.head(10)
    columns = []
    for name, column in shown.items():
        cells = [str(name), *column_text(column)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if is_numeric(column) else cell.ljust(width) for cell in cells])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    if len(shown) < len(frame):
        lines.append(f"... the first {len(shown)} of {len(frame):,} rows")
    return "\n".join(lines)
