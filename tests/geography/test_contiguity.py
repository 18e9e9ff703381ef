import tracemalloc

import numpy as np
import pyproj
import pytest
import shapely
from shapely import Polygon, box

from sanova import Areas, InputError, SanovaWarning, datasets
from tests.geography.maps import frame_of, grid, pair_set, pairs_of


def build(frame, **options):
    return Areas.from_geodataframe(frame, id="id", **options)


@pytest.mark.parametrize(("contiguity", "n_pairs"), [("rook", 17), ("queen", 29)])
@pytest.mark.parametrize("angle", [0, 33])
def test_grid(contiguity, n_pairs, angle):
    frame = grid(3, 4)
    frame.geometry = frame.rotate(angle, origin=(0, 0))
    assert len(build(frame, contiguity=contiguity).pairs) == n_pairs


@pytest.mark.parametrize("contiguity", ["queen", "rook"])
def test_north_carolina_agrees_with_libpysal(contiguity):
    from libpysal.graph import Graph

    frame = datasets.north_carolina()[1].to_geodataframe().set_index("area")
    theirs = Areas.from_libpysal(Graph.build_contiguity(frame, rook=contiguity == "rook"))
    assert pair_set(Areas.from_geodataframe(frame, contiguity=contiguity)) == pair_set(theirs)


@pytest.mark.parametrize("contiguity", ["queen", "rook"])
@pytest.mark.parametrize("angle", range(0, 90, 7))
def test_border_with_no_shared_vertex(contiguity, angle):
    frame = frame_of({"a": box(0, 0, 1, 3), "b": box(1, 1, 2, 2)})
    frame.geometry = frame.rotate(angle, origin=(0, 0)).translate(5e5, 4e6)
    assert pair_set(build(frame, contiguity=contiguity)) == pairs_of("ab")


@pytest.mark.parametrize("contiguity", ["queen", "rook"])
def test_sliver_overlap_and_enclave(contiguity):
    shapes = {"a": box(0, 0, 1.0001, 1), "b": box(1, 0.1, 2, 0.9), "c": box(0.4, 0.4, 0.5, 0.5)}
    assert pair_set(build(frame_of(shapes), contiguity=contiguity)) == pairs_of("ab", "ac")


@pytest.mark.parametrize("crs", [4326, 3857, 32633, 2263, 4807])
@pytest.mark.parametrize("azimuth", [0, 90])
def test_snap_is_in_metres_whatever_the_crs(crs, azimuth):
    lon, lat = (-74.0, 40.7) if crs == 2263 else (15.0, 65.0)
    far_lon, far_lat, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, azimuth, 100)
    shapes = {"a": box(lon - 0.1, lat - 0.1, lon, lat), "b": box(far_lon, far_lat, lon + 0.1, lat + 0.1)}
    frame = frame_of(shapes, 4326).to_crs(crs)
    assert len(build(frame, snap=98).pairs) == 0
    assert len(build(frame, snap=102).pairs) == 1
    assert "nearest to b at 100 m" in build(frame).notes[-1]


@pytest.mark.parametrize(("contiguity", "n_pairs"), [("rook", 12), ("queen", 20)])
def test_snap_closes_gaps_without_making_corners_borders(contiguity, n_pairs):
    frame = grid(3, 3, side=1000, gap=2, origin=(5e5, 4e6), crs=32615)
    with pytest.warns(SanovaWarning, match=r"9 of the 9 areas have no neighbour.*snap"):
        build(frame, contiguity=contiguity)
    assert len(build(frame, contiguity=contiguity, snap=5).pairs) == n_pairs


def test_snap_without_a_crs_says_what_it_did():
    frame = grid(2, 2, gap=0.001)
    with pytest.warns(SanovaWarning, match="own units"):
        assert len(build(frame, snap=0.01).pairs) == 6
    with pytest.raises(InputError, match=r"no coordinate system.*crs="):
        build(frame, snap=200)
    assert len(build(frame, snap=200, crs="EPSG:4326").pairs) == 6


@pytest.mark.parametrize("snap", [-1, np.nan, np.inf, "5", None, 1e9])
def test_bad_snap(snap):
    with pytest.raises(InputError, match="snap"):
        build(grid(2, 2, crs=4326), snap=snap)


def test_neighbours_across_the_antimeridian():
    shapes = {"a": box(178, 50, 180, 52), "b": box(-180, 50, -178, 52), "c": box(-177.9, 50, -177, 52)}
    assert pair_set(build(frame_of(shapes, 4326))) == pairs_of("ab")
    belt = {"w": box(-180, 0, -60, 10), "m": box(-60, 0, 60, 10), "e": box(60, 0, 180, 10)}
    assert pair_set(build(frame_of(belt, 4326))) == pairs_of("wm", "me", "ew")


def test_outline_that_jumps_the_antimeridian_does_not_sweep_the_world():
    jumping = Polygon([(179, 50), (-179, 50), (-179, 52), (179, 52)])
    areas = build(frame_of({"a": jumping, "b": box(-179, 50, -178, 52), "c": box(0, 50, 1, 52)}, 4326))
    assert pair_set(areas) == pairs_of("ab")
    assert shapely.area(areas.shapes[0]) == pytest.approx(4)
    assert "antimeridian" in areas.notes[0]


def test_memory_is_far_below_a_dense_matrix():
    frame = grid(120, 120)
    tracemalloc.start()
    areas = build(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(areas.pairs) == 2 * 120 * 119 + 2 * 119 * 119
    assert peak < len(areas) ** 2 / 8
