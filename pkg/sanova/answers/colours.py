"""The colour scale of a map of any measure."""

import math
from dataclasses import replace
from numbers import Real

from sanova.errors import InputError
from sanova.geography.scales import Scale
from sanova.measures.base import Measure


def facing(scale: Scale, measure: Measure) -> Scale:
    """With the warm colours on the bad side."""
    return scale if measure.bad == "high" else replace(scale, colours=scale.colours[::-1])


def scale_around(ratios: Scale, whole: float) -> Scale:
    """A scale of ratios or of differences, restated as values around the whole map's."""
    if ratios.kind == "linear":
        return replace(ratios, ticks=tuple(float(whole if whole > 0 else 0) + tick for tick in ratios.ticks))
    centre = float(whole) if whole > 0 else 1.0
    return replace(ratios, ticks=tuple(centre * tick for tick in ratios.ticks))


def require_limit(limit: float | None, is_ratio: bool) -> None:
    least = 1 if is_ratio else 0
    if limit is not None and not (isinstance(limit, Real) and least < limit < math.inf):
        raise InputError(f"limit is the far end of the colour scale: a number above {least}, not {limit!r}.")
