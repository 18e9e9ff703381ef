"""Chiang's abridged life table. Rates are deaths a person-year, with the age groups along the first axis."""

from collections.abc import Iterator

import numpy as np

from sanova.counts.table import Grid
from sanova.rates.draws import Draws

# Public Health England's table has infants die a tenth of the way through their year, and others halfway.
_INFANT_SHARE, _WIDEST_EVEN = 0.1, 5
# Of the deaths under 5 in England and Wales, and in Denmark, over four fifths are of infants.
_INFANTS_AMONG_CHILDREN = 0.8
# Adults' death rates double about every eight years.
_AGEING = float(np.log(2) / 8)
_CHILDHOOD = 15


def share_lived(start: float, width: float, rate: Draws) -> Draws | float:
    """The share of a closed age group that is lived by those who die in it: Chiang's a."""
    if start == 0 and width <= _CHILDHOOD:
        later = (1 - _INFANTS_AMONG_CHILDREN) * (1 + width) / 2
        return _INFANT_SHARE if width <= 1 else (_INFANTS_AMONG_CHILDREN * _INFANT_SHARE + later) / width
    if width <= _WIDEST_EVEN or start < _CHILDHOOD:
        return 0.5
    # Across a wide group, deaths grow with ageing and dwindle with the survivors. This is close to the mean
    # of that exponential density.
    return np.asarray(0.5 + 0.5 * np.tanh(width * (_AGEING - rate) / 6))


def _closed_groups(starts: Grid, rates: Draws) -> Iterator[tuple[int, Draws, Draws, Draws | float]]:
    """From the oldest: its position, the years lived in it, the chance of dying, and the years then lost."""
    for at in range(len(starts) - 2, -1, -1):
        width, rate = float(starts[at + 1] - starts[at]), rates[at]
        unlived = width * (1 - share_lived(float(starts[at]), width, rate))
        # Where the formula would have more than everyone die, everyone does.
        lived = np.minimum(width / (1 + unlived * rate), 1 / rate)
        yield at, lived, lived * rate, unlived


def expectancies(starts: Grid, rates: Draws) -> Draws:
    """The years left at the start of each group. The last is open, and is lived at its rate for ever."""
    left = np.empty_like(rates)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        left[-1] = 1 / rates[-1]
        for at, lived, dying, _ in _closed_groups(starts, rates):
            left[at] = lived + (1 - dying) * left[at + 1]
    return left


def variances(starts: Grid, rates: Grid, people: Grid) -> Grid:
    """Of the expectancies: Chiang's, with a Poisson term for the open group."""
    left, found = expectancies(starts, rates), np.empty_like(rates)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found[-1] = 1 / (people[-1] * rates[-1] ** 3)
        for at, lived, dying, unlived in _closed_groups(starts, rates):
            # This is q² (1 - q) / deaths, in a form that is 0 where nobody died.
            of_chance = lived * dying * np.maximum(1 - dying, 0) / people[at]
            found[at] = (unlived + left[at + 1]) ** 2 * of_chance + (1 - dying) ** 2 * found[at + 1]
    return found
