"""Keep a page small enough to send and to open, by leaving out what its readers will miss least."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from sanova.atlas.content import Atlas
from sanova.atlas.digits import decimals
from sanova.atlas.packing import pack
from sanova.atlas.withholding import single_ages

# The outlines of the US counties, the scripts and the text take the rest of 10 MB.
_MOST_BYTES = 8_900_000
_SAMPLED_AREAS = 300
# In the order in which they go, with the words that own up to it.
_SPARE = {
    "the chance of the top tenth": ("p_top_tenth",),
    "the own cases' share": ("own_share",),
    "ranks": ("rank", "rank_lower", "rank_upper"),
}


def within_size(atlases: Sequence[Atlas]) -> list[Atlas]:
    """The measures of one page. Further ranges of ages go first, and the first measure's go last."""
    atlases, sizes = list(atlases), [_packed_size(each) for each in atlases]
    for at in reversed(range(len(atlases))):
        while sum(sizes) > _MOST_BYTES and (fewer := _without_last_ages(atlases[at])):
            atlases[at], sizes[at] = fewer, _packed_size(fewer)
    for (what, names), at in product(_SPARE.items(), reversed(range(len(atlases)))):
        if sum(sizes) > _MOST_BYTES and names[0] in (atlas := atlases[at]).data:
            atlases[at] = replace(atlas, data=atlas.data.drop_vars(names))
            sizes[at] = _packed_size(atlases[at])
            remark = f"To stay small, this page leaves out {what} for {atlas.measure.plural}. See the tables."
            atlases[0] = replace(atlases[0], remarks=(*atlases[0].remarks, remark))
    return atlases


def _packed_size(atlas: Atlas) -> float:
    """From evenly spaced areas."""
    count = atlas.data.sizes["area"]
    some = replace(atlas, data=atlas.data.isel(area=slice(None, None, max(1, count // _SAMPLED_AREAS))))
    packed = (
        pack(some.data[name], places)
        for name, places in decimals(some).items()
        if "area" in some.data[name].dims
    )
    return sum(len(each["bytes"]) for each in packed) * count / some.data.sizes["area"]


def _without_last_ages(atlas: Atlas) -> Atlas | None:
    """None if that would lose the ages that were asked for."""
    *others, ages, periods = atlas.choices
    if ages.start == len(ages.levels) - 1 or single_ages(atlas) is not None:
        return None
    fewer = replace(ages, levels=ages.levels[:-1], spans=ages.spans[:-1])
    return replace(atlas, choices=(*others, fewer, periods), data=atlas.data.isel(ages=slice(-1)))
