import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import Polygon, box

from sanova import Areas, InputError
from tests.geography.maps import frame_of, grid, pair_set, pairs_of


@pytest.fixture
def row():
    shapes = {"a": box(0, 0, 1, 1), "b": box(1, 0, 2, 1), "c": box(2, 0, 3, 1), "d": box(5, 0, 6, 1)}
    frame = frame_of(shapes, 4326).assign(title=["Ash", "Birch", "Cedar", "Dogwood"])
    return Areas.from_geodataframe(frame, id="id", name="title")


def test_islands_are_named_with_their_nearest_area(row):
    assert (row.ids, row.islands, row.n_parts) == (("a", "b", "c", "d"), ("d",), 2)
    assert "d (Dogwood), nearest to c (Cedar) at 223 km" in repr(row)
    assert row.summary()[["n_neighbors", "part"]].to_numpy().tolist() == [[1, 1], [2, 1], [1, 1], [0, 2]]


def test_edits_return_a_new_map(row):
    linked = row.link("d", "c")
    assert (linked.islands, row.islands) == ((), ("d",))
    assert linked.notes == ("Linked c (Cedar) and d (Dogwood).",)
    assert pair_set(linked.link("c", "d").unlink("b", "a")) == pairs_of("bc", "cd")
    part = row.subset(["d", "c", "b"])
    assert (part.ids, part.names, pair_set(part)) == (("b", "c", "d"), row.names[1:], pairs_of("bc"))
    assert part.to_geodataframe().total_bounds.tolist() == [1, 0, 6, 1]


def test_immutable(row):
    with pytest.raises(AttributeError):
        row.ids = ()
    pairs = row.pairs
    pairs.iloc[0, 0] = "d"
    assert pair_set(row) == pairs_of("ab", "bc")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda areas: areas.link("a", "z"), "map lacks: z"),
        (lambda areas: areas.link("a", "a"), "two different"),
        (lambda areas: areas.unlink("a", "c"), "not neighbours"),
        (lambda areas: areas.subset([]), "at least one"),
        (lambda areas: areas.subset("ab"), "list of ids"),
    ],
)
def test_bad_edits(row, edit, message):
    with pytest.raises(InputError, match=message):
        edit(row)


def test_pickles(row):
    copy = pickle.loads(pickle.dumps(row.link("a", "d")))
    assert repr(copy) == repr(row.link("a", "d"))
    assert copy.geometry.geom_equals_exact(row.geometry, 0).all()
    assert copy.geometry.crs == row.geometry.crs


def test_bare_graph_needs_no_geopandas():
    script = (
        "import pickle, sys, sanova\n"
        "repr(pickle.loads(pickle.dumps(sanova.Areas.from_pairs([(1, 2)], ids=[1, 2, 3]))))\n"
        "sys.exit(bool({'geopandas', 'shapely', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_shuffled_rows_give_the_same_graph():
    frame = grid(4, 5)
    shuffled = frame.sample(frac=1, random_state=0)
    areas = Areas.from_geodataframe(shuffled, id="id")
    assert areas.ids == tuple(shuffled["id"])
    assert pair_set(areas) == pair_set(Areas.from_geodataframe(frame, id="id"))


@pytest.mark.parametrize(
    ("column", "ids"),
    [
        ([1001.0, 7.0], (1001, 7)),
        (["01001", " 7 "], ("01001", "7")),
        ([1, "x"], ("1", "x")),
        (pd.Categorical(["b", "a"]), ("b", "a")),
    ],
)
def test_id_types(column, ids):
    found = Areas.from_geodataframe(grid(1, 2).assign(id=column), id="ID").ids
    assert found == ids
    assert list(map(type, found)) == list(map(type, ids))


def test_repairs_merges_and_empties_are_reported_and_the_input_is_untouched():
    bow_tie = Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    shapes = [bow_tie, box(1, 0, 2, 1), box(3, 0, 4, 1), None, box(4, 0, 5, 1)]
    frame = frame_of(dict(enumerate(shapes))).assign(id=list("abbcd"))
    before = frame.geometry.to_wkb()
    areas = Areas.from_geodataframe(frame, id="id")
    assert (areas.ids, areas.islands, pair_set(areas)) == (tuple("abcd"), ("c",), pairs_of("ab", "bd"))
    assert shapely.area(areas.shapes).tolist() == [0.5, 2, 0, 1]
    assert areas.notes[:3] == (
        "Repaired 1 invalid polygon: a.",
        "Merged 2 rows that share an id into 1 area: b.",
        "Kept 1 area with no outline to draw: c.",
    )
    assert frame.geometry.to_wkb().equals(before)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (grid(1, 2), {"id": "idd"}, "Did you mean 'id'"),
        (grid(1, 2).assign(id=["a", None]), {}, "no id in 1 row: 2"),
        (grid(1, 2).iloc[:0], {}, "no rows"),
        (pd.DataFrame({"id": [1]}), {}, "no geometry"),
        (frame_of({"a": shapely.Point(0, 0)}), {}, "points or lines"),
        (frame_of({"a": box(0, 0, np.inf, 1)}), {}, "not finite"),
        (grid(1, 2), {"contiguity": "king"}, "'queen', 'rook'"),
        (grid(1, 2), {"crs": "nonsense"}, "no coordinate system"),
        (grid(1, 2, side=1000), {"crs": 4326}, "too large"),
    ],
)
def test_bad_polygons(frame, options, message):
    with pytest.raises(InputError, match=message):
        Areas.from_geodataframe(frame, **{"id": "id"} | options)


@pytest.mark.parametrize("name", ["map.shp", "map.gpkg", "map.geojson", "map.parquet", "a b.zip"])
def test_file_formats(tmp_path, name):
    frame = grid(2, 3, crs=4326).assign(id=[f"0{n}" for n in range(6)])
    if name.endswith("parquet"):
        frame.to_parquet(tmp_path / name)
    elif name.endswith("zip"):
        frame.to_file(tmp_path / "map.shp")
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("__MACOSX/._map.shp", "")
            for part in tmp_path.glob("map.*"):
                archive.write(part, f"folder/{part.name}")
    else:
        frame.to_file(tmp_path / name)
    areas = Areas.from_file(tmp_path / name, id="id")
    assert (areas.ids, len(areas.pairs)) == (tuple(frame["id"]), 11)


def test_layers_and_keys_of_a_geopackage(tmp_path):
    path = tmp_path / "map.gpkg"
    grid(1, 2, crs=4326).to_file(path, layer="states")
    grid(1, 3, crs=4326).to_file(path, layer="counties")
    with pytest.raises(InputError, match=r"states, counties.*layer="):
        Areas.from_file(path, id="id")
    assert Areas.from_file(path, id="fid", layer="counties").ids == (1, 2, 3)


def test_bad_files(tmp_path):
    grid(1, 2, crs=4326).to_file(tmp_path / "map.shp")
    (tmp_path / "map.dbf").unlink()
    (tmp_path / "counts.csv").write_text("id,n\na,1\n")
    for name in ("junk.gpkg", "junk.zip"):
        (tmp_path / name).write_text("junk")
    messages = {
        "map.shp": "lacks map.dbf",
        "mop.shp": "no map file.*map.shp",
        "counts.csv": "no boundaries",
        "junk.gpkg": "Cannot read junk.gpkg",
        "junk.zip": "Cannot read junk.zip",
    }
    for name, message in messages.items():
        with pytest.raises(InputError, match=message):
            Areas.from_file(tmp_path / name, id="id")


def test_us_counties(shared_data):
    areas = Areas.from_file(shared_data / "us_counties/map.gpkg", id="id", name="name")
    notes = " ".join(areas.notes)
    assert len(areas) == 3231
    assert (areas.summary()["part"] == 1).sum() == 3105
    assert "Repaired 22 invalid polygons" in notes
    assert "no outline to draw: 51610" in notes
    assert "02016 (Aleutians West), nearest to 02013" in notes
    assert all(island in areas.notes[-1] for island in areas.islands)


def test_spain_zip(shared_data):
    areas = Areas.from_file(shared_data / "spain_simulated/map.shp.zip", id="id", name="name")
    # Llívia is an exclave inside France.
    assert (len(areas), areas.islands) == (7907, ("17094",))
