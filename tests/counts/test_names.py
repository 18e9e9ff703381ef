import pandas as pd
import pytest

import sanova
from sanova.counts.build import read_counts
from sanova.counts.request import CountRequest
from tests.counts.expected.samples import IDS, counts, prepare

NAMES = ["Bibb", "Autauga", "Barbour", "Baldwin"]


@pytest.mark.parametrize("header", ["name", "County", "CTYNAME", "district_name"])
def test_names_follow_their_ids_into_the_order_of_the_map(header):
    table = counts(state="Alabama", **{header: NAMES}).iloc[::-1]
    assert prepare(table, ids=(*IDS, "01009")).area_names == (*NAMES, "01009")


def test_a_table_without_a_map_has_names_too():
    table = counts(LAD21NM=NAMES).rename(columns={"id": "LAD21CD"})
    read = read_counts(table, None, CountRequest(area="LAD21CD", cases="cases", population="pop"))
    assert dict(zip(read.labels["area"], read.area_names, strict=True)) == dict(zip(IDS, NAMES, strict=True))


@pytest.mark.parametrize(
    "columns",
    [
        {"comment": ["two twins", "one death", "see file", "checked"]},
        {"contact name": NAMES},
        {"region": ["North", "North", "South", "South"]},
        {"district": ["E06000001", "E06000002", "E06000003", "E06000004"]},
    ],
)
def test_other_text_is_not_taken_for_names(columns):
    assert prepare(counts(**columns)).area_names is None


def test_a_column_that_varies_within_an_area_is_no_name():
    table = pd.concat([counts(year=1, name=NAMES), counts(year=2, name=NAMES[::-1])])
    assert prepare(table, time="year").area_names is None


@pytest.mark.filterwarnings("ignore::sanova.ConvergenceWarning")
def test_a_fit_shows_and_saves_the_names_and_leaves_the_callers_map_alone(tmp_path):
    areas = sanova.Areas.from_pairs([IDS[:2], IDS[1:3], IDS[2:]], ids=IDS)
    fit = sanova.smooth_map(
        counts(name=NAMES), areas, area="id", cases="cases", population="pop", draws=10, thin=1
    )
    assert sanova.load(fit.save(tmp_path / "fit.nc")).summary()["name"].tolist() == NAMES
    assert areas.names is None
