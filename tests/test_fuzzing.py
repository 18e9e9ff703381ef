"""Damaged files give a table, a graph or an InputError. SANOVA_FUZZ=100 runs a hundred times as many."""

import contextlib
import os
import random
import signal
from pathlib import Path

import pyreadstat
import pytest
import rdata

from sanova import Areas, InputError, read_table
from sanova.tables.isolation import isolated
from sanova.tables.read import load_table
from tests.tables.samples import CLEAN, FRAME

pytestmark = pytest.mark.filterwarnings("ignore")

ROUNDS = 30 * int(os.environ.get("SANOVA_FUZZ", "1"))
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;:.-#\\0129\xff'),
    *(
        text.encode()
        for text in ("NA", "Total", "1,039", "1.10", "1e999", "²", "٣", "\u2028", " p", "9" * 5000)
    ),
]
TEXTS = [
    CLEAN + "Total,,1519,\n\nSource: a registry\n",
    '"g" "y"\n"1" "a" 1\n"2" NA 2\n"3" "b" 4\n',
    "unit,geo\\TIME_PERIOD\t2019 \t2020 \nNR,BE21\t11 \t12 p\nNR,BE22\t: \t8\n",
    "id;n;;pop;\n;2019;2020;2019;2020\nA;1.039;-;5;6\nB;1,10;1,1;7;8\n",
]
GRAPHS = [
    "0 3 map KEY\n1 1\n2\n2 2\n1 3\n3 1\n2\n",
    "3\n1 1 2\n2 2 1 3\n3 1 2\n",
    "0 3 map unknown\n1 2 1\n2 1 1\n",
    "list(num = c(1, 2, 1), adj = c(2, 1, 3, 2:2))",
    "a,b\n1,2\n2,3\n",
    '"","A","B","C"\n"A",0,1,0\n"B",1,0,1\n"C",0,1,0\n',
]
OPTIONS = [{}, {}, {"across": "year"}, {"zero": "-", "missing": "NA"}, {"where": {"y": 1}}, {"header_row": 2}]
WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False),
    "parquet": FRAME.to_parquet,
    "dta": lambda path: pyreadstat.write_dta(FRAME, path, variable_value_labels={"cases": {0: "none"}}),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path, variable_value_labels={"cases": {0: "none"}}),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path),
    "rds": lambda path: rdata.write_rds(path, FRAME[["cases", "expected"]].astype(float), compression=None),
    "xls": lambda path: path.write_bytes((Path(__file__).parent / "tables/data/counts.xls").read_bytes()),
}


def damaged(path, content, *, in_place=False):
    """Write one damaged copy after another, and yield a source of further choices."""
    for seed in range(ROUNDS):
        draw, copy = random.Random(seed), bytearray(content)
        for _ in range(draw.randint(1, 4)):
            at, other = draw.randrange(len(copy) + 1), draw.randrange(len(content))
            if in_place:
                copy[at : at + 1] = draw.randbytes(1)
            else:
                copy[at : at + draw.choice([0, 1, 1, 8])] = draw.choice(
                    [*PIECES, b"", content[other : other + 20]]
                )
        path.write_bytes(copy[: draw.randrange(len(copy) + 1)] if seed % 8 == 7 else copy)
        yield draw


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_text_tables(tmp_path, text):
    for draw in damaged(tmp_path / "a.csv", text.encode()):
        with contextlib.suppress(InputError):
            table = load_table(tmp_path / "a.csv", **draw.choice(OPTIONS))
            assert all(len(table.labels(header)) == len(table.lines) for header in table.frame)


def test_dictionaries(tmp_path):
    text = b"[Export Options]\nx=y\n[Variables]\nVar1Name=Sex\nVar2Name=n\n[Format=Sex]\n0=Male\n"
    (tmp_path / "a.txt").write_text("0\t5\n0\t.\n")
    for _ in damaged(tmp_path / "a.dic", text):
        with contextlib.suppress(InputError):
            assert len(read_table(tmp_path / "a.txt")) <= 2


@pytest.mark.parametrize("extension", WRITERS)
def test_binary_tables(tmp_path, extension):
    path = tmp_path / f"a.{extension}"
    WRITERS[extension](path)
    assert len(read_table(path)) == len(FRAME)
    for _ in damaged(path, path.read_bytes(), in_place=True):
        with contextlib.suppress(InputError):
            assert read_table(path).columns.is_unique


def test_a_reader_that_crashes_costs_only_its_file():
    with pytest.raises(RuntimeError, match="crashed"):
        isolated(signal.raise_signal, signal.SIGTERM)
    assert isolated(len, "abc") == 3


@pytest.mark.parametrize("text", GRAPHS, ids=range(len(GRAPHS)))
def test_neighbour_files(tmp_path, text):
    row = Areas.from_pairs([(1, 2), (2, 3)])
    for draw in damaged(tmp_path / "graph", text.encode()):
        with contextlib.suppress(InputError):
            areas = draw.choice([Areas.from_neighbor_file, row.with_pairs])(tmp_path / "graph")
            assert (areas.edges < len(areas)).all()
