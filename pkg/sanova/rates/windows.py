"""Runs of periods that are pooled."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sanova.counts.table import CountTable
from sanova.errors import InputError, checked_whole, counted
from sanova.rates.labels import level_position

# The positions of the first period and the last.
Window = tuple[int, int]


def window_label(window: Window, periods: Sequence[Hashable]) -> Hashable:
    first, last = window
    return periods[first] if first == last else f"{periods[first]} to {periods[last]}"


def years_of(table: CountTable) -> list[str]:
    """The year of each week, month or quarter. Empty for other periods."""
    return (
        []
        if table.periods_per_year is None
        else [f"{time:.0f}" for time in np.floor(np.asarray(table.times))]
    )


def read_window(wanted: Any, periods: Sequence[Hashable], years: Sequence[str] = ()) -> Window:
    """From one period, or the first and last: (2017, 2019), (2017, None), "2017..2019" or "2017 to 2019".

    One of the periods' `years` stands for all of its periods.
    """
    ends = wanted if isinstance(wanted, tuple | list) else [wanted]
    if isinstance(wanted, str) and wanted not in map(str, periods):
        ends = wanted.split(".." if ".." in wanted else " to ")
    if len(ends) not in (1, 2):
        raise InputError(f"A window is its first and last period, such as (2017, 2019), not {wanted!r}.")

    def positions(end: Any) -> Sequence[int]:
        if end is None:
            return range(len(periods))
        return [at for at, year in enumerate(years) if year == str(end)] or [
            level_position(end, periods, "period")
        ]

    first, last = positions(ends[0])[0], positions(ends[-1])[-1]
    if first > last:
        raise InputError(f"A window runs from its earlier period to its later one, and {wanted!r} does not.")
    return first, last


def choose_windows(table: CountTable, wanted: Any, rolling: Any, pooled: bool) -> tuple[Window, ...]:
    """From the arguments `periods` and `rolling` of `rates()`."""
    if not (periods := table.periods):
        if wanted is not None or rolling is not None:
            raise InputError(
                "periods= and rolling= need data over time. Name the column of periods as time=."
            )
        return ()
    first, last = read_window(wanted, periods, years_of(table))
    if pooled and rolling is not None:
        raise InputError(
            "rolling= makes several pools of periods, and pool='period' makes one. Choose either."
        )
    if pooled:
        return ((first, last),)
    length = 1 if rolling is None else checked_whole("rolling", rolling, 1)
    if length > last - first + 1:
        raise InputError(f"rolling={length} is more than the {counted(last - first + 1, 'period')} to pool.")
    return tuple((start, start + length - 1) for start in range(first, last - length + 2))
