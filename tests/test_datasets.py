import pytest

from sanova import InputError, datasets, direct_rates


def test_north_carolina():
    counts, areas = datasets.north_carolina()
    totals = counts.groupby("period", observed=True)[["deaths", "births"]].sum()
    assert totals.to_numpy().tolist() == [[667, 329_962], [836, 422_392]]
    assert set(counts["fips"]) == set(areas.ids)
    assert (len(areas), len(areas.pairs), areas.notes) == (100, 245, ())
    assert counts["nonwhite"].between(0, 1).all()


def test_minnesota():
    areas = datasets.minnesota()
    assert (len(areas), len(areas.pairs), areas.n_parts) == (87, 222, 1)


def test_barley_is_a_complete_design():
    barley = datasets.barley()
    assert barley.groupby(["variety", "location", "year"]).size().tolist() == [1] * 60
    assert barley.query("variety == 'M' and location == 'UF'")["yield"].tolist() == [81.0, 80.7]


def test_rails():
    rails = datasets.rails()
    assert rails.groupby("rail").size().tolist() == [3] * 6
    assert rails["travel"].mean() == 66.5


def test_unknown_shapefile():
    with pytest.raises(InputError, match="north_carolina"):
        datasets.shapefile("ohio")


def test_simulated_deaths_say_so_and_have_their_planted_patterns():
    deaths, areas = datasets.simulated_deaths()
    assert set(deaths["fips"]) == set(areas.ids)
    columns = {"cases": "deaths", "population": "population", "age": "age", "by": "sex", "time": "year"}
    rates = direct_rates(deaths, area="fips", standard="us2000", pool=["area", "period"], **columns)
    assert "simulated" in rates.notes[0]
    women, men = rates.summary().itertuples()
    assert men.lower / women.upper < 1.5 < men.upper / women.lower
