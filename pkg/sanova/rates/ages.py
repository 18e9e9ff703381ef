"""Age groups as ranges of years: choosing some, and joining them to a standard's."""

import math
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from sanova.counts.ages import describe_ages
from sanova.counts.table import Grid
from sanova.errors import InputError, listing

AgeRange = tuple[float, float | None]

# So few live longer that a last group which reaches this age stands for all the ages above it.
OLDEST = 100


def span_text(edges: Grid) -> str:
    """All the ages of some rising groups, as "35-84" or "35+"."""
    return describe_ages((edges[0, 0], edges[-1, 1]))


def _named(edges: Grid) -> str:
    return listing(map(describe_ages, edges.tolist()), most=25)


def choose_ages(edges: Grid, ages: object) -> NDArray[np.bool_]:
    """The groups within an inclusive range of years, whose end may be None or infinite."""
    if ages is None:
        return np.ones(len(edges), dtype=bool)
    first, last = ages if isinstance(ages, tuple | list) and len(ages) == 2 else (None, None)
    last = math.inf if last is None else last
    if not (isinstance(first, Real) and isinstance(last, Real) and 0 <= float(first) <= float(last)):
        raise InputError(
            f"ages must be the first and last year of a range, such as (0, 64) or (65, None), not {ages!r}."
        )
    last = float(last)
    start, after = float(first), math.inf if last >= OLDEST and last >= edges[-1, 0] else last + 1
    inside = (edges[:, 0] >= start) & (edges[:, 1] <= after)
    touched = (edges[:, 1] > start) & (edges[:, 0] < after)
    if (cut := touched & ~inside).any():
        raise InputError(
            f"ages={ages!r} cuts through the age group {_named(edges[cut])}. "
            f"Start and end on the edges of the data's groups: {_named(edges)}."
        )
    if not inside.any():
        raise InputError(f"ages={ages!r} holds none of the data's age groups: {_named(edges)}.")
    return inside


def join_ages(edges: Grid, standard: Grid, people: Grid, title: str) -> tuple[NDArray[np.intp], Grid]:
    """The band of each of the data's groups, and the standard's people in each band.

    A band is one of the data's groups, to which the standard's are added up, or the reverse.
    """
    ours, theirs = (np.append(each[:, 0], each[-1, 1]) for each in (edges, standard))
    if min(ours[-1], theirs[-1]) >= OLDEST and ours[-1] not in theirs:
        ours[-1] = theirs[-1] = math.inf
    if (beyond := (ours[:-1] < theirs[0]) | (ours[1:] > theirs[-1])).any():
        raise InputError(
            f"The data's ages {_named(edges[beyond])} lie outside {title}, which covers "
            f"{span_text(standard)}. Give a standard that has them, or leave those rows out."
        )
    shared = np.intersect1d(ours, theirs)
    band, their_band = (np.searchsorted(shared, cuts[:-1], side="right") - 1 for cuts in (ours, theirs))
    for number in np.unique(band):
        here, there = band == number, their_band == number
        if not 0 <= number < len(shared) - 1 or min(here.sum(), there.sum()) > 1:
            met = (theirs[1:] > edges[here][0, 0]) & (theirs[:-1] < edges[here][-1, 1])
            raise InputError(
                f"The data's ages {_named(edges[here])} cannot be matched to {_named(standard[met])} in "
                f"{title}: neither adds up to the other. Regroup the data, choose another range of ages, "
                "or give a standard in the data's own groups."
            )
    return band, np.array([people[their_band == number].sum() for number in range(len(shared) - 1)])
