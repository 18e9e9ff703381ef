"""Check direct rates against R's epitools."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sanova.errors import InputError, counted
from sanova.measures.base import Flags
from sanova.measures.rate import Rate
from sanova.models.base import estimates_of
from sanova.models.direct import DirectRates
from sanova.rates.selection import PER
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact


def checks(result: DirectRates, *, posterior: bool) -> Checks:
    """Every rate that has a value, with the limits of Fay and Feuer."""
    estimates, table = estimates_of(result), result.summary()
    raw, selection = estimates.counts, estimates.selection
    known, names, left_out = rows_with_values(table, "rate", result.dims)
    cases, people = (grid.reshape(len(table), -1)[known] for grid in (raw.low, raw.people))
    theirs = PER * call_r(
        "rates", "direct", cases=cases, people=people, standard=selection.members.shares, level=result.level
    )
    lower, upper = (
        limit.ravel()[known] for limit in Rate().from_counts(selection, raw, "fay-feuer").limits(result.level)
    )
    found: Checks = [
        exact("rate", table.loc[known, "rate"], theirs[:, 0], names),
        # With no cases R's lower limit is 0 / 0.
        exact("lower", lower, np.where(theirs[:, 0] == 0, 0, theirs[:, 1]), names),
        exact("upper", upper, theirs[:, 2], names),
    ]
    if result.interval != "fay-feuer":
        found.append(f"epitools has no {result.interval!r} interval, so Fay and Feuer's was compared.")
    return [*found, *left_out]


def rows_with_values(
    table: pd.DataFrame, column: str, dims: Sequence[str]
) -> tuple[Flags, list[str], list[str]]:
    """Which rows of a summary can be compared, their names, and a note on any that cannot."""
    known, noun = table[column].notna().to_numpy(), "rate" if column == "rate" else "estimate"
    if not known.any():
        raise InputError(f"No {noun} has a value, since all hold suppressed or missing counts.")
    names = [", ".join(map(str, row)) or "all" for row in table.loc[known, list(dims)].to_numpy()]
    return (
        known,
        names,
        [f"Not compared: {counted(int((~known).sum()), noun)} with no value."] * (not known.all()),
    )
