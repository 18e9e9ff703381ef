"""What the cells of a row look like, before any of them has a type."""

import re

NUMBER = re.compile(r"\s*[+\-−]?[\d.,\s']*\d([eE][+\-]?\d+)?\s*")
GAP = re.compile(r"suppressed|missing|n/?a|nan|null|[*.:\-]+|[<>≤≥\d].*", re.IGNORECASE)
REMARK = re.compile(
    r"\s*((data )?sources?\b|(foot)?notes?\b|created\b|generated\b|exported\b|downloaded\b|copyright\b"
    r"|[*†‡^~#©]+\s*\w|\(\w\)\s|\[.+\]\s|.+:(\s|$))",
    re.IGNORECASE,
)
UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|-)?\s*")
# The pattern of a number takes time with the square of a cell's length.
_LONGEST_NUMBER = 400


def filled_columns(row: list[str]) -> set[int]:
    return {column for column, cell in enumerate(row) if cell.strip()}


def number_columns(row: list[str]) -> set[int]:
    return {column for column, cell in enumerate(row) if is_number(cell)}


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and bool(NUMBER.fullmatch(cell))
