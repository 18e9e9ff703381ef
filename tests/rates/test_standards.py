from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sanova import InputError
from sanova.counts.ages import read_ages
from sanova.rates.official import OFFICIAL
from sanova.rates.standards import Standard, resolve_standard
from sanova.results.encoding import Encoder, decode
from tests.rates.planted import planted

TABLE = planted(3, draws=8)[0].table
TOTALS = {"us2000": 274_633_642, "who2000": 1_000_000, "canada2011": 34_342_780}
TOTALS |= {"us1940": 1_000_000, "canada1991": 28_120_065, "australia2001": 19_413_240}


def with_ages(*labels):
    return replace(TABLE, age_edges=read_ages(labels))


def shares(standard, *labels):
    table = with_ages(*labels)
    return resolve_standard(standard, table).bands(table.age_edges)


@pytest.mark.parametrize("name", OFFICIAL)
def test_official_standards_have_their_published_totals(name):
    _, starts, people = OFFICIAL[name]
    assert len(starts) == len(people)
    assert sum(people) == TOTALS.get(name, 100_000)


@pytest.mark.parametrize("name", sorted(set(OFFICIAL) - {"us1940", "canada1991"}))
def test_official_standards_add_up_to_every_published_grouping(name, shared_data):
    published = pd.read_csv(shared_data / "standard_populations.csv")
    versions = published[published["standard"].str.fullmatch(rf"{name}_(\d+|single)")]
    assert len(versions)
    for _, rows in versions.groupby("standard"):
        np.testing.assert_allclose(shares(name, *rows["age"])[1], rows["weight"], atol=1e-8)


def test_the_european_standard_runs_to_95():
    np.testing.assert_allclose(shares("esp2013", "0-89", "90-94", "95+")[1], [0.99, 0.008, 0.002])


def test_the_data_are_added_up_where_the_standard_is_coarser():
    labels = ("<1", "1-4", "5-84", "85-89", "90+")
    band, weights = shares("segi1960", *labels)
    assert band.tolist() == [0, 0, 1, 2, 2]
    np.testing.assert_allclose(weights, [0.12, 0.875, 0.005])
    assert "added up to 0-4, 85+" in resolve_standard("segi1960", with_ages(*labels)).notes[0]


def test_some_ages_are_standardised_over_those_with_a_note():
    np.testing.assert_allclose(shares("esp2013", "50-54", "55-64")[1], [7000 / 19500, 12500 / 19500])
    assert "only ages 50-64" in resolve_standard("esp2013", with_ages("50-54", "55-64")).notes[0]
    assert resolve_standard("esp2013", TABLE).notes == ()


def test_a_last_group_that_ends_past_100_is_open():
    np.testing.assert_allclose(shares("esp1976", "0-84", "85-109")[1], [0.99, 0.01])


def test_an_own_standard_is_joined_by_age_however_it_is_written(tmp_path):
    own = pd.DataFrame({"n": [1, 3, 6, 10], "band": ["65 and over", "Y45-64", "Under 45", "Total"]})
    own.to_csv(tmp_path / "own.csv", index=False)
    for given in (own, tmp_path / "own.csv", str(tmp_path / "own.csv"), own.set_index("band")["n"]):
        band, weights = shares(given, *TABLE.labels["age"])
        assert band.tolist() == [0, 1, 2, 2]
        np.testing.assert_allclose(weights, [0.6, 0.3, 0.1])


def test_none_is_the_tables_own_population():
    people = TABLE.population.sum(axis=(0, 2, 3))
    np.testing.assert_allclose(resolve_standard(None, TABLE).bands(TABLE.age_edges)[1], people / people.sum())


@pytest.mark.parametrize("name", ["us2000", "crude", None])
def test_a_standard_survives_saving(name):
    standard, encoder = resolve_standard(name, TABLE), Encoder()
    again = Standard.from_state(decode(encoder.encode(standard.to_state()), bytes(encoder.pool)))
    np.testing.assert_equal(again.bands(TABLE.age_edges), standard.bands(TABLE.age_edges))
    assert (again.title, again.notes) == (standard.title, standard.notes)


@pytest.mark.parametrize(
    ("standard", "ages", "message"),
    [
        ("us200", ("0-44", "45+"), "Did you mean 'us2000'"),
        ("esp2013", ("0-17", "18-64", "65+"), "0-17, 18-64 cannot be matched"),
        ("who2000", ("1-4", "5+"), "1-4 cannot be matched to 0-4"),
        ("us2000", ("0-84", "85-89"), "85-89 cannot be matched to 85"),
        ({"15-44": 1, "45+": 1}, ("0-14", "15+"), "0-14 lie outside"),
        ({"0-49": 1, "45+": 1}, ("0-44", "45+"), "'0-49' and '45.' overlap"),
        ({"0-39": 1, "45+": 1}, ("0-44", "45+"), "no group holds 40-44"),
        ({"0-44": -1, "45+": 1}, ("0-44", "45+"), "0 or more"),
        ([3, 1], ("0-44", "45+"), "never by position"),
        (pd.DataFrame({"age": ["0+", "0+"], "pop": [1, 2]}), ("0-44", "45+"), "more than one row"),
    ],
)
def test_standards_that_cannot_be_used(standard, ages, message):
    with pytest.raises(InputError, match=message):
        shares(standard, *ages)


def test_a_standard_needs_ages():
    with pytest.raises(InputError, match="age="):
        resolve_standard("us2000", replace(TABLE, age_edges=None))
