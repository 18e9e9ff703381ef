import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sanova import InputError, SanovaWarning
from sanova.counts.ages import read_ages
from tests.counts.registry import read, registry

OPEN = np.inf


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        (["<1", "1-4", "5–84", "85+"], [0, 1, 5, 85, OPEN]),
        (["< 1 year", "1-4 years", "5-89 years", "90 and over"], [0, 1, 5, 90, OPEN]),
        (["00 years", "01-04 years", "05-09 years"], [0, 1, 5, 10]),
        (["Under 5", "5 to 64", "65 years and older"], [0, 5, 65, OPEN]),
        (["Y_LT5", "Y5-14", "Y15-84", "Y_GE85"], [0, 5, 15, 85, OPEN]),
        (["Y_LT1", "Y1", "Y2", "Y_OPEN"], [0, 1, 2, 3, OPEN]),
        (["0", "1-4", "5-9"], [0, 1, 5, 10]),
        ([0, 1, 5, 10], [0, 1, 5, 10, OPEN]),
        ([35.0, 45.0, 55.0], [35, 45, 55, OPEN]),
        (["0", "5", "10", "15+"], [0, 5, 10, 15, OPEN]),
        ([40, 41, 42], [40, 41, 42, 43]),
        (["1 year", "2 years", "3 years"], [1, 2, 3, 4]),
        (["98", "99", "100"], [98, 99, 100, OPEN]),
        (["0-5", "5-10", "10-15", "15+"], [0, 5, 10, 15, OPEN]),
        (["≤14", "15-64", ">64"], [0, 15, 65, OPEN]),
        (["0-64", "65-84", "over 85"], [0, 65, 85, OPEN]),
        (["Under.40", "40.59", "60.69", "70+"], [0, 40, 60, 70, OPEN]),
        (["age_0_4", "age_5_84", "age_85_plus"], [0, 5, 85, OPEN]),
        (["0-44", "45-74", "75-"], [0, 45, 75, OPEN]),
        (["0-44", "45-74", "75-999"], [0, 45, 75, OPEN]),
        (["Menos de 1 año", "De 1 a 4 años", "De 5 a 84 años", "85 y más años"], [0, 1, 5, 85, OPEN]),
        (["Menor 1 ano", "1 a 4 anos", "5 a 79 anos", "80 anos e mais"], [0, 1, 5, 80, OPEN]),
        (
            ["unter 1 Jahr", "1 bis unter 15 Jahre", "15 bis unter 85 Jahre", "85 Jahre und mehr"],
            [0, 1, 15, 85, OPEN],
        ),
        (["unter 15 Jahre", "15 bis unter 65 Jahre", "65 Jahre und älter"], [0, 15, 65, OPEN]),
        (["Moins de 25 ans", "25 à 64 ans", "65 ans ou plus"], [0, 25, 65, OPEN]),
        (["fino a 14 anni", "15-64 anni", "65 anni e più"], [0, 15, 65, OPEN]),
        (["до 15 лет", "15-64 лет", "65 лет и старше"], [0, 15, 65, OPEN]),
        (["0～4歳", "5～84歳", "85歳以上"], [0, 5, 85, OPEN]),
        (pd.IntervalIndex.from_breaks([0, 5, 65, np.inf], closed="left"), [0, 5, 65, OPEN]),
        (pd.IntervalIndex.from_breaks([-1, 4, 64, np.inf]), [0, 5, 65, OPEN]),
        (["65+"], [65, OPEN]),
        (["0-1", "1-4", "5-64", "65+"], [0, 1, 5, 65, OPEN]),
        (["0", "1-4", "5-", "10-", "15+"], [0, 1, 5, 10, 15, OPEN]),
        (["[0-40)", "[40-85)", "[85,85+)"], [0, 40, 85, OPEN]),
        (["<1 year", "12-23 months", "2-4 years", "5+ years"], [0, 1, 2, 5, OPEN]),
        (["Age group 0-44", "Age group 45+"], [0, 45, OPEN]),
        (["Persons aged 0-4", "5 Years & Over"], [0, 5, OPEN]),
        (["97", "98", "99"], [97, 98, 99, OPEN]),
    ],
)
def test_ages_are_read_as_people_write_them(labels, edges):
    assert read_ages(labels[::-1]).tolist() == np.column_stack([edges[:-1], edges[1:]])[::-1].tolist()


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["0-4", "5-14", "10-19"], "'5-14' and '10-19' overlap"),
        (["0-4", "5-9", "10-14", "14-19"], "'10-14' and '14-19' overlap"),
        (["0-4", "5-9", "15-19"], "'5-9' and '15-19' leave a gap.*10-14"),
        ([0, 1, 2, 3, 5], "leave a gap.*holds 4"),
        (["0", "04-Jan", "Oct-14", "15-19"], "dates among.*'04-Jan', 'Oct-14'"),
        (["0-4", "2024-05-09 00:00:00", 41913], "dates among"),
        (["0-27 days", "1-4"], "Cannot read '0-27 days'"),
        *(
            ([label, "5+"], "Cannot read")
            for label in ("0-5 mo", "0-5m", "0-5 meses", "0 a 6 dias", "<28 wks")
        ),
        (["0-4 kuukautta", "5+"], "Cannot read '0-4 kuukautta'"),
        ([f"Group {number}" for number in range(1, 19)], "Cannot read 'Group 1'"),
        ([*range(0, 90, 5), 99], "Cannot read '99'"),
        (["0-84", "85+", "99"], "Cannot read '99'"),
        (["A01", "A02", "A03"], "Cannot read"),
        ([2.5, 7.5, 12.5], "Cannot read"),
    ],
)
def test_groups_that_cannot_be_used_are_named(labels, message):
    with pytest.raises(InputError, match=message):
        read_ages(labels)


@given(st.lists(st.text("0159-+<>.[( yto", max_size=8), max_size=5))
def test_any_labels_give_groups_that_meet_or_a_refusal(labels):
    try:
        edges = np.sort(read_ages(labels), axis=0)
    except InputError:
        return
    assert (edges[:, 0] < edges[:, 1]).all()
    assert (edges[1:, 0] == edges[:-1, 1]).all()


def test_numbers_that_may_be_codes_of_groups_warn():
    with pytest.warns(SanovaWarning, match="single years of age, from 1 to 18"):
        read(registry(age=range(1, 19)))
