"""Check a map's neighbours against R's spdep::poly2nb."""

import numpy as np
import shapely

from sanova.errors import InputError, counted, listing
from sanova.geography.areas import Areas
from sanova.geography.metres import units_per_metre
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact

Pairs = set[tuple[int, int]]

# Outlines this close, relative to the size of the coordinates, touch but for rounding.
_ROUNDING = 1e-10
# R measures on a sphere, which is within this of any ellipsoid.
_SPHERE = 1.01


def checks(result: Areas, *, posterior: bool) -> Checks:
    """Each area's neighbours, after R has measured the pairs that shared vertices cannot decide."""
    result.require_outlines("validate")
    assert result.shapes is not None
    drawn = np.flatnonzero(~shapely.is_empty(result.shapes))
    if len(drawn) < 2:
        raise InputError("The map has fewer than two outlines, so there are no neighbours to check.")
    # A given list of neighbours is held to the queen's rule.
    rook, snap = result.contiguity == "rook", result.snap
    outlines = shapely.to_wkb(shapely.force_2d(result.shapes), hex=True)
    listed = call_r("neighbors", "neighbor_pairs", outlines=outlines[drawn].tolist(), queen=not rook)
    theirs: Pairs = set(map(tuple, drawn[listed.astype(int) - 1].tolist()))
    ours: Pairs = set(map(tuple, result.edges.tolist()))
    disputed = sorted(pair for pair in ours ^ theirs if np.isin(pair, drawn).all())
    touching = _touching(result, outlines, disputed, rook, snap)
    added, removed = touching - theirs, (theirs & set(disputed)) - touching
    settled = (theirs | added) - removed
    found: Checks = [
        exact("pairs of neighbours", len(ours), len(settled), relative=0),
        exact("pairs that only one side has", len(ours ^ settled), 0, relative=0),
        exact("neighbours", _degrees(ours, result), _degrees(settled, result), result.ids, relative=0),
    ]
    remarks = {
        "poly2nb misses {} with no shared vertex, which R confirms by measuring the outlines": added,
        "poly2nb joins {} that R, on measuring the outlines, finds not to be neighbours": removed,
        "Only sanova has {}, as after link or with_pairs": ours - settled,
        "Only R has {}, as after unlink or with_pairs": settled - ours,
    }
    return found + [_remark(text, pairs, result) for text, pairs in remarks.items() if pairs]


def _touching(
    areas: Areas, outlines: np.ndarray, pairs: list[tuple[int, int]], rook: bool, snap: float
) -> Pairs:
    if not pairs or areas.shapes is None:
        return set()
    involved, positions = np.unique(pairs, return_inverse=True)
    shapes = areas.shapes[involved]
    rounding = _ROUNDING * float(np.abs(shapely.total_bounds(areas.shapes)).max())
    reach = rounding + snap * float(np.min(units_per_metre(shapes, areas.crs))) if snap else rounding
    contact = call_r(
        "neighbors",
        "contact",
        outlines=outlines[involved].tolist(),
        pairs=positions.reshape(-1, 2) + 1,
        reach=reach,
        crs=areas.crs.to_wkt() if snap and areas.crs is not None else None,
    )
    near = (contact["gap"] <= rounding) | (contact["metres"] <= _SPHERE * snap)
    if rook:
        near &= contact["border"] > max(1000 * rounding, 4 * reach)
    return {pair for pair, touches in zip(pairs, near, strict=True) if touches}


def _degrees(pairs: Pairs, areas: Areas) -> np.ndarray:
    return np.bincount(np.array(sorted(pairs), dtype=int).ravel(), minlength=len(areas))


def _remark(text: str, pairs: Pairs, areas: Areas) -> str:
    named = listing(f"{areas.ids[a]} with {areas.ids[b]}" for a, b in sorted(pairs))
    return f"{text.format(counted(len(pairs), 'pair'))}: {named}."
