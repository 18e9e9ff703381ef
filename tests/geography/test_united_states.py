import gzip
import json
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
import shapely

from sanova import Areas, InputError, datasets
from sanova.files import shipped


@pytest.fixture(scope="module")
def counties():
    return Areas.us_counties()


def neighbours(areas, area):
    pairs = areas.pairs
    return {*pairs.area_b[pairs.area_a == area], *pairs.area_a[pairs.area_b == area]}


def test_every_county_has_a_valid_outline(counties):
    assert len(counties) == 3231
    assert shapely.is_valid(counties.shapes).all()
    assert (shapely.area(counties.shapes) > 0).all()
    assert counties.nested == ()
    assert counties.label(0) == "01001 (Autauga, AL)"
    assert neighbours(counties, "51610") == {"51013", "51059"}


def test_counties_that_share_a_border_in_the_source_are_neighbours(counties):
    source = json.loads(
        gzip.decompress((shipped("spatial_data") / "united_states/counties-10m.json.gz").read_bytes())
    )
    owners = defaultdict(set)
    for county in source["objects"]["counties"]["geometries"]:
        polygons = [county["arcs"]] if county["type"] == "Polygon" else county["arcs"]
        for arc in (max(arc, ~arc) for rings in polygons for ring in rings for arc in ring):
            for end in np.cumsum(source["arcs"][arc], axis=0)[[0, -1]].tolist():
                owners[tuple(end)].add(county["id"])
    shared = {pair for ids in owners.values() for pair in combinations(sorted(ids), 2)}
    assert set(counties.pairs.itertuples(index=False, name=None)) ^ shared == {
        # San Francisco's speck of Alameda Island has no area, and two counties meet in mid-arc.
        ("06001", "06075"),
        ("06077", "06085"),
    }


@pytest.mark.parametrize("state", ["27", 27, "mn", "Minnesota", ["MN", 27]])
def test_a_state_is_named_in_any_way(state):
    areas, bundled = Areas.us_counties(state), datasets.minnesota()
    assert dict(zip(areas.ids, areas.names, strict=True)) == dict(
        zip(bundled.ids, bundled.names, strict=True)
    )
    assert len(areas.pairs) == len(bundled.pairs)


def test_an_unknown_state_is_refused():
    with pytest.raises(InputError, match="Did you mean 'Minnesota'"):
        Areas.us_counties(["Iowa", "Minesota"])


def test_the_states():
    states = Areas.us_states()
    assert len(states) == 56
    assert neighbours(states, "27") == {"19", "38", "46", "55"}
    assert {"02", "15", "72"} < set(states.islands)
