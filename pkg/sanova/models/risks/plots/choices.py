"""Which diseases and periods a plot shows."""

from collections.abc import Sequence
from typing import Any

from sanova.errors import InputError, listing
from sanova.models.risks.plots.grids import Grids
from sanova.rates.labels import as_list, level_position

_WORDS_FOR_A_COUNT = ("observed", "obs", "o", "cases", "count", "counts", "events", "n", "y", "value")


def positions(wanted: Any, labels: Sequence[Any], noun: str) -> list[int]:
    """The positions of one label or several; all of them for None. 1988 and "1988" are the same label."""
    if wanted is None:
        return list(range(len(labels)))
    found = [level_position(label, labels, noun) for label in as_list(wanted)]
    if not found:
        raise InputError(f"Name at least one {noun}, from {listing(labels, 25)}.")
    return found


def one_period(estimates: Grids, period: object) -> int:
    """The position of the period asked for, or of the latest."""
    if period is None:
        return len(estimates.periods or [None]) - 1
    chosen = positions(period, require_periods(estimates, "period="), "period")
    if len(chosen) > 1:
        raise InputError("period= takes one period. plot_periods() draws several.")
    return chosen[0]


def require_periods(estimates: Grids, purpose: str) -> Sequence[object]:
    if estimates.periods is None:
        raise InputError(f"{purpose} needs a fit over time. Give smooth_map the column of periods as time=.")
    return estimates.periods


def heading(estimates: Grids, disease: int, period: int | None = None, measure: str = "") -> str:
    """A title such as "lung, 1988: smoothed". A lone outcome called "cases" or the like goes unnamed."""
    name = estimates.diseases[disease]
    unnamed = len(estimates.diseases) == 1 and name.casefold() in _WORDS_FOR_A_COUNT
    parts = [] if unnamed else [name]
    if estimates.periods is not None and period is not None:
        parts.append(str(estimates.periods[period]))
    subject = ", ".join(parts)
    return f"{subject}: {measure.lower()}" if subject and measure else subject or measure
