"""The bundled counties and states. `spatial_data/README.md` gives their source."""

import gzip
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import pyproj
import shapely

from sanova.errors import InputError, suggestion
from sanova.files import shipped
from sanova.geography.longitudes import cut_at_seam, jumps_the_seam
from sanova.geography.polygons import Polygons
from sanova.tables.ids import fold_label

_CODES = (
    "01AL 02AK 04AZ 05AR 06CA 08CO 09CT 10DE 11DC 12FL 13GA 15HI 16ID 17IL 18IN 19IA 20KS 21KY 22LA 23ME "
    "24MD 25MA 26MI 27MN 28MS 29MO 30MT 31NE 32NV 33NH 34NJ 35NM 36NY 37NC 38ND 39OH 40OK 41OR 42PA 44RI "
    "45SC 46SD 47TN 48TX 49UT 50VT 51VA 53WA 54WV 55WI 56WY 60AS 66GU 69MP 72PR 78VI"
)
_POSTAL = {code[:2]: code[2:] for code in _CODES.split()}
_CONNECTICUT = "09"
# Within a state, the codes of independent cities start here.
_FIRST_CITY = "510"
_NAD83 = 4269
# In degrees. Falls Church, which the source simplifies to a line, gets about its true area.
_THICKNESS = 0.007


def states() -> Polygons:
    """The 50 states, the District of Columbia and five territories."""
    return _polygons(_features("states"), with_state=False)


def counties(wanted: Iterable[str | int] | str | int | None, *, planning_regions: bool = False) -> Polygons:
    """The counties of some states, or of all. With several states, a name ends in its state's postal code."""
    chosen = set(_POSTAL) if wanted is None else _state_codes(wanted)
    features = [feature for feature in _features("counties") if feature["id"][:2] in chosen]
    if planning_regions and _CONNECTICUT in chosen:
        others = [feature for feature in features if feature["id"][:2] != _CONNECTICUT]
        features = sorted([*others, *_planning_regions()], key=lambda feature: feature["id"])
    return _polygons(features, with_state=len(chosen) > 1)


def _planning_regions() -> list[dict[str, Any]]:
    """Connecticut's, fitted into the outline of its counties so that they meet the states around them."""
    topology = json.loads((shipped("spatial_data") / "united_states" / "connecticut-2023.json").read_bytes())
    features = topology["objects"]["counties"]["geometries"]
    former = [_outline(each) for each in _features("counties") if each["id"][:2] == _CONNECTICUT]
    state = shapely.union_all(shapely.make_valid(former, method="structure", keep_collapsed=False))
    regions = shapely.make_valid([_outline(each, topology) for each in features], method="structure")
    # The two editions are simplified differently, so each sliver between them goes to the nearest region.
    borders = shapely.union_all(shapely.boundary([state, *regions]))
    pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders)))
    points = shapely.point_on_surface(pieces)
    owner = np.where(
        shapely.contains(state, points), shapely.distance(points[:, None], regions).argmin(axis=1), -1
    )
    return [each | {"outline": shapely.union_all(pieces[owner == at])} for at, each in enumerate(features)]


def _state_codes(wanted: Iterable[str | int] | str | int) -> set[str]:
    names = {feature["properties"]["name"]: feature["id"] for feature in _features("states")}
    spellings = names | {postal: fips for fips, postal in _POSTAL.items()} | {fips: fips for fips in _POSTAL}
    known = {fold_label(spelling): fips for spelling, fips in spellings.items()}
    given = list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    if not given:
        raise InputError("states is empty. Name at least one, or leave it out for the whole country.")
    for state in given:
        if fold_label(state).zfill(2) not in known:
            near = "" if isinstance(state, Integral) else suggestion(state, names)
            raise InputError(
                f"There is no state {state!r}.{near} Give its FIPS code, postal code or name: "
                "27, 'MN' or 'Minnesota'."
            )
    return {known[fold_label(state).zfill(2)] for state in given}


@cache
def _topology() -> dict[str, Any]:
    file = shipped("spatial_data") / "united_states" / "counties-10m.json.gz"
    topology: dict[str, Any] = json.loads(gzip.decompress(file.read_bytes()))
    return topology


def _features(layer: str) -> list[dict[str, Any]]:
    return sorted(_topology()["objects"][layer]["geometries"], key=lambda feature: feature["id"])


def _ring(arcs: list[int], topology: dict[str, Any]) -> np.ndarray:
    """TopoJSON stores each border once, as steps on a grid; a negative index runs along it backwards."""
    borders, grid = topology["arcs"], topology["transform"]
    pieces = [np.cumsum(borders[max(at, ~at)], axis=0)[:: -1 if at < 0 else 1] for at in arcs]
    # The first point again, since a ring that has collapsed may have too few.
    return np.concatenate([*pieces, pieces[0][:1], pieces[0][:1]]) * grid["scale"] + grid["translate"]


def _outline(feature: dict[str, Any], topology: dict[str, Any] | None = None) -> Any:
    if "outline" in feature:
        return feature["outline"]
    pieces = [feature["arcs"]] if feature["type"] == "Polygon" else feature["arcs"]
    rings = [[_ring(arcs, topology or _topology()) for arcs in piece] for piece in pieces]
    return shapely.MultiPolygon([(outer, holes) for outer, *holes in rings])


def _polygons(features: list[dict[str, Any]], *, with_state: bool) -> Polygons:
    drawn = np.array([_outline(feature) for feature in features], dtype=object)
    for at in np.flatnonzero(jumps_the_seam(drawn)):
        drawn[at] = cut_at_seam(drawn[at])
    shapes = shapely.remove_repeated_points(
        shapely.make_valid(drawn, method="structure", keep_collapsed=False)
    )
    for at in np.flatnonzero(shapely.is_empty(shapes)):
        patch = shapely.buffer(shapely.convex_hull(drawn[at]), _THICKNESS, quad_segs=2)
        under = shapely.intersects(shapes, patch)
        shapes[under] = shapely.difference(shapes[under], patch)
        shapes[at] = patch
    ids = tuple(feature["id"] for feature in features)
    names = tuple(
        _county_name(feature) + f", {_POSTAL[feature['id'][:2]]}" * with_state for feature in features
    )
    return Polygons(ids, names, shapes, pyproj.CRS(_NAD83), ())


def _county_name(feature: dict[str, Any]) -> str:
    """Where a city and a county of one state share a name, each is spelt as the Census Bureau spells it."""
    code, name = feature["id"], str(feature["properties"]["name"])
    if _names_in_states()[code[:2], name] < 2:
        return name
    return f"{name} {'city' if code[2:] >= _FIRST_CITY else 'County'}"


@cache
def _names_in_states() -> Counter[tuple[str, str]]:
    return Counter((each["id"][:2], each["properties"]["name"]) for each in _features("counties"))


def states_of(ids: Sequence[object], names: Sequence[str] | None) -> list[dict[str, str]]:
    """The `code`, `name` and `postal` code of each state, if these areas are counties, and otherwise none.

    Other countries have codes of five digits too, so most of the names must agree.
    """
    codes = [str(each).zfill(5) for each in ids]
    if names is None or not all(len(code) == 5 and code[:2] in _POSTAL for code in codes):
        return []
    known = {each["id"]: fold_label(each["properties"]["name"]) for each in _features("counties")}
    agree = [
        code in known and known[code] in fold_label(name) for code, name in zip(codes, names, strict=True)
    ]
    present = {code[:2] for code in codes} if 2 * sum(agree) > len(codes) else set()
    return [
        {"code": each["id"], "name": each["properties"]["name"], "postal": _POSTAL[each["id"]]}
        for each in _features("states")
        if each["id"] in present
    ]
