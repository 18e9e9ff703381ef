import shutil
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely import box

from sanova import Areas, InputError, SanovaWarning
from sanova.geography.geopackage import write_geopackage

PAIRS = {("A", "B"), ("B", "D")}
MATRIX = ["0,1,0,0", "1,0,0,1", "0,0,0,0", "0,1,0,0"]
NAMED = [f"{name},{row}" for name, row in zip("ABCD", MATRIX, strict=True)]
WITH_NAMES = {
    "write.csv": ['"","A","B","C","D"', *NAMED],
    "write.table": [line.replace(",", " ") for line in ["A,B,C,D", *NAMED]],
    "tabs": [line.replace(",", "\t") for line in [",A,B,C,D", *NAMED]],
    "header": ["A,B,C,D", *MATRIX],
    "row names": ["id,V1,V2,V3,V4", *NAMED],
    "no header": NAMED,
    "other order": [",D,C,B,A", "A,0,0,1,0", "B,1,0,0,1", "C,0,0,0,0", "D,0,0,1,0"],
    "row-standardised": ["A;B;C;D", "0;1;0;0", "0,5;0;0;0,5", "0;0;0;0", "0;1;0;0"],
    "quoted gal": ["0 4 my map NAME", '"A" 1', '"B"', '"B" 2', '"A" "D"', '"C" 0', "", '"D" 1', "B"],
}
BY_POSITION = {
    "bare": MATRIX,
    "spaces": [row.replace(",", " ") for row in MATRIX],
    "R": ["V1,V2,V3,V4", *MATRIX],
    "pandas": ["0,1,2,3", *MATRIX],
    "pandas with index": [",0,1,2,3", *(f"{at},{row}" for at, row in enumerate(MATRIX))],
    "gwt": ["0 4 unknown unknown", "1 2 1", "2 1 1", "2 4 1", "4 2 1"],
}


def pairs(areas):
    return {tuple(sorted(pair)) for pair in areas.pairs.to_numpy().tolist()}


def saved(folder, lines):
    (folder / "graph").write_text("\n".join(lines))
    return folder / "graph"


def strip(**columns):
    shapes = [box(at, 0, at + 1, 1) for at in range(len(next(iter(columns.values()))))]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=3857)


@pytest.mark.parametrize("lines", WITH_NAMES.values(), ids=WITH_NAMES)
def test_a_graph_that_names_its_areas(tmp_path, lines):
    areas = Areas.from_neighbor_file(saved(tmp_path, lines))
    assert (pairs(areas), areas.islands) == (PAIRS, ("C",))


@pytest.mark.parametrize("lines", BY_POSITION.values(), ids=BY_POSITION)
def test_a_graph_that_numbers_its_areas(tmp_path, lines):
    areas = Areas.from_neighbor_file(saved(tmp_path, lines), ids=list("ABCD"))
    assert (pairs(areas), areas.islands) == (PAIRS, ("C",))


def test_a_matrix_in_memory():
    matrix = np.array([row.split(",") for row in MATRIX], dtype=int)
    assert pairs(Areas.from_pairs(matrix == 1, ids=list("ABCD"))) == PAIRS
    assert pairs(Areas.from_pairs(pd.DataFrame(matrix, list("ABCD"), list("ABCD")))) == PAIRS


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a,b,c", "0,5,7", "5,0,2", "7,2,0"], "distances"),
        (["a,b,c", "0,1,0", "0,0,1", "0,1,0"], "not symmetric"),
    ],
)
def test_other_matrices_are_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        Areas.from_neighbor_file(saved(tmp_path, lines))


@pytest.mark.parametrize("id", ["key", "name"])
@pytest.mark.parametrize(
    "body", [["1 1", "3", "2 1", "3", "3 2", "1 2"], ["1 3 1", "3 1 1", "2 3 1", "3 2 1"]]
)
def test_a_file_that_names_a_key_joins_by_it(tmp_path, id, body):
    areas = Areas.from_geodataframe(strip(key=[1, 3, 2], name=list("xyz")), id=id)
    assert pairs(areas.with_pairs(saved(tmp_path, ["0 3 strip KEY", *body]))) == pairs(areas)


@pytest.mark.parametrize(("header", "message"), [("0 3 strip POLY_ID", "the map lacks"), ("3", "could be")])
def test_numbers_that_may_not_be_positions_warn(tmp_path, header, message):
    areas = Areas.from_geodataframe(strip(key=[1, 3, 2] if header == "3" else [7, 8, 9]), id="key")
    with pytest.warns(SanovaWarning, match=message):
        areas.with_pairs(saved(tmp_path, [header, "1 1", "2", "2 2", "1 3", "3 1", "2"]))


@pytest.mark.parametrize("encoding", ["UTF-8", "ISO-8859-1"])
@pytest.mark.parametrize("driver_byte", [0, 0x57])
def test_a_dbf_without_a_code_page(tmp_path, encoding, driver_byte):
    strip(id=["a", "b"], región=["Ávila", "Mahé"]).to_file(tmp_path / "m.shp", encoding=encoding)
    (tmp_path / "m.cpg").unlink()
    table = bytearray((tmp_path / "m.dbf").read_bytes())
    table[29] = driver_byte
    (tmp_path / "m.dbf").write_bytes(table)
    assert Areas.from_file(tmp_path / "m.shp", "id", name="región").names == ("Ávila", "Mahé")


@pytest.mark.parametrize("name", ["a!b.shp", "m.gpkg", "m.geojson", "m.zip"])
def test_any_character_may_be_in_a_path(tmp_path, name):
    strip(id=["a", "b"]).to_file(tmp_path / name.replace("!", "").replace(".zip", ".shp"))
    folder = tmp_path / "new! {maps}"
    folder.mkdir()
    files = [file for file in tmp_path.iterdir() if file.is_file()]
    with zipfile.ZipFile(folder / "m.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
            shutil.copy(file, folder / file.name.replace("ab", "a!b"))
    assert pairs(Areas.from_file(folder / name, "id")) == {("a", "b")}


def test_the_links_that_snapping_adds_are_named():
    frame = geopandas.GeoDataFrame(
        geometry=[box(0, 0, 99, 99), box(100, 0, 200, 99)], index=["a", "b"], crs=32633
    )
    assert "Snapping added 1 link: a-b." in Areas.from_geodataframe(frame, snap=2).notes


def test_a_geopackage_has_a_version_that_old_readers_know(tmp_path):
    write_geopackage(strip(id=["a", "b"]), tmp_path / "a!" / "m.gpkg")
    assert int.from_bytes((tmp_path / "a!" / "m.gpkg").read_bytes()[60:64]) == 10200
    assert Areas.from_file(tmp_path / "a!" / "m.gpkg", "id").ids == ("a", "b")
