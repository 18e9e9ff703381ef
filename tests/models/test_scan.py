import re
import tracemalloc

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import sanova
from sanova import InputError, SanovaWarning
from sanova.answers.clusters import core

NAMES = {"area": "id", "cases": "cases", "population": "people", "coordinates": ("x", "y"), "seed": 1}
BLOCK = {"p044", "p043", "p045", "p034", "p054"}


def side_by_side(maps):
    return np.ascontiguousarray(np.moveaxis(maps.cumsum(axis=2), 0, -1)[None], np.int32)


def grid(risk=lambda rows: 1, years=(2020,), seed=0):
    index = pd.MultiIndex.from_product([range(100), years, ["young", "old"]], names=["at", "year", "age"])
    rows = index.to_frame(index=False)
    rows = rows.assign(id=rows["at"].map("p{:03}".format), x=rows["at"] % 10, y=rows["at"] // 10)
    # The first three rows of the grid are old.
    rows["people"] = np.where((rows["age"] == "old") == (rows["y"] < 3), 3000, 1000)
    mean = rows["people"] * np.where(rows["age"] == "old", 0.01, 0.001) * risk(rows)
    return rows.assign(cases=np.random.default_rng(seed).poisson(mean))


@pytest.mark.parametrize(("share", "ending"), [(0.5, ""), (0.1, "_ubpop_10percent")])
def test_every_cluster_is_satscans_for_new_york(shared_data, share, ending):
    folder = shared_data / "published_answers"
    cases, people, places = (
        np.loadtxt(folder / f"satscan_ny_{name}.txt") for name in ("cases", "pop", "coords")
    )
    rows = pd.DataFrame({"id": cases[:, 0].astype(int), "cases": cases[:, 1], "people": people[:, 2]})
    ours = sanova.scan(rows.assign(x=places[:, 1], y=places[:, 2]), **NAMES, max_share=share).summary()
    text = (folder / f"scan_test_ny_poisson_circular_cartesian{ending}.txt").read_text()
    areas = [set(re.findall(r"\d+", each)) for each in re.findall(r"IDs included\.:([\d,\s]+)Overlap", text)]
    assert len(areas) > 5 and [set(each) for each in ours["areas"][: len(areas)]] == areas
    ours = ours.head(len(areas))
    printed = {
        "Expected cases": "expected",
        "Log likelihood ratio": "log_likelihood_ratio",
        "Relative risk": "relative_risk",
    }
    for label, column in printed.items():
        theirs = np.array(re.findall(rf"{label}\.+: ([\d.]+)", text), float)
        np.testing.assert_allclose(ours[column], theirs, atol=1e-6 if "Log" in label else 0.005, rtol=0)
    theirs = np.array(re.findall(r"P-value\.+: ([\d.]+)", text), float)
    assert (abs(ours["p_value"] - theirs) < 4 * np.sqrt(2 * theirs * (1 - theirs) / 999) + 0.001).all()


@pytest.mark.parametrize(("total", "periods"), [(4, 1), (300, 3), (30_000_000, 1)])
def test_the_quick_search_of_simulated_maps_misses_nothing(total, periods):
    generator = np.random.default_rng(total)
    shares = generator.dirichlet(np.full(30 * periods, 0.5))
    runs = np.array([(a, b) for a in range(periods) for b in range(a + 1, periods + 1)])
    zones = core.Zones(generator.integers(0, 6, (30, 2)) * 1.0, total * shares.reshape(30, -1), 0.5, runs)
    maps = generator.multinomial(total, shares, 40).reshape(40, 30, -1)
    quick = core.maxima(zones, side_by_side(maps))
    plain = [next(core.likeliest_zones(zones, each * 1.0), [0])[0] for each in maps]
    np.testing.assert_allclose(quick, plain, atol=1e-6)


@pytest.mark.parametrize("periods", [1, 4])
def test_false_alarms_are_one_in_twenty(periods):
    generator, trials = np.random.default_rng(1), 10_000
    people = generator.lognormal(0, 1, (25, 1)) * np.arange(1, periods + 1)
    runs = np.array([(a, b) for a in range(periods) for b in range(a + 1, periods + 1)])
    zones = core.Zones(
        generator.random((25, 2)), people * (100 * np.arange(1, periods + 1)) / people.sum(axis=0), 0.5, runs
    )
    bar = np.quantile(core.simulated_maxima(zones, 20_000, generator), 0.95)
    flat = np.stack(
        [generator.multinomial(round(e.sum()), e / e.sum(), trials) for e in zones.expected.T], -1
    )
    alarms = np.mean(core.maxima(zones, side_by_side(flat)) > bar)
    assert abs(alarms - 0.05) < 4 * np.sqrt(0.05 * 0.95 * (1 / trials + 1 / 20_000))


def test_strata_take_out_a_cluster_of_the_old_and_leave_a_true_one():
    rows = grid(lambda rows: 1 + rows["id"].isin(BLOCK))
    found = sanova.scan(rows, **NAMES, strata="age").summary()
    assert [set(each) for each in found.query("p_value < 0.01")["areas"]] == [BLOCK]
    crude = rows.groupby(["id", "x", "y"], as_index=False)[["cases", "people"]].sum()
    assert len(sanova.scan(crude, **NAMES).summary()["areas"][0]) > 15
    shuffled = sanova.scan(rows.sample(frac=1, random_state=1), **NAMES, strata="age").summary()
    pd.testing.assert_frame_equal(shuffled.drop(columns="areas"), found.drop(columns="areas"))


def test_a_cluster_in_time_is_told_from_the_whole_maps_trend():
    def risk(rows):
        return 1.3 ** (rows["year"] - 2015) * (1 + (rows["id"].isin(BLOCK) & rows["year"].isin([2017, 2018])))

    result = sanova.scan(
        grid(risk, range(2014, 2021)), **NAMES, strata="age", time="year", periods=(2015, 2020)
    )
    ((_, found),) = result.summary().query("p_value < 0.01").iterrows()
    assert (set(found["areas"]), found["start"], found["end"]) == (BLOCK, 2017, 2018)
    assert "5 areas around p044, had" in repr(result) and "in 2017 to 2018" in repr(result)


@pytest.mark.filterwarnings("ignore::sanova.SanovaWarning")
def test_distances_are_on_the_globe_and_cross_the_180th_meridian():
    places = {
        "a": (179.5, 80),
        "b": (-178, 80),
        "c": (179.5, 79),
        "d": (170, 70),
        "e": (160, 70),
        "f": (150, 70),
    }
    squares = [shapely.Point(each).buffer(0.1) for each in places.values()]
    frame = geopandas.GeoDataFrame({"id": list(places)}, geometry=squares, crs=4326)
    rows = pd.DataFrame({"id": list(places), "cases": [90, 90, 10, 11, 12, 13], "people": 1000})
    options = NAMES | {"coordinates": None, "max_share": 0.34}
    found = [
        sanova.scan(rows, sanova.Areas.from_geodataframe(each, id="id"), **options)
        for each in (frame, frame.to_crs(3995))
    ]
    table = pd.DataFrame(
        [(key, north, east) for key, (east, north) in places.items()], columns=["id", "lat", "lon"]
    )
    found.append(sanova.scan(rows, **options | {"coordinates": table}, globe=True))
    for first in (each.summary().iloc[0] for each in found):
        assert set(first["areas"]) == {"a", "b"}
        assert first["radius_km"] == pytest.approx(2.5 * 111.2 * np.cos(np.radians(80)), rel=0.01)
    with pytest.warns(SanovaWarning, match="taken as points in a plane"):
        sanova.scan(rows, **options | {"coordinates": table})


def test_memory_does_not_grow_with_the_square_of_the_areas():
    def peak(count):
        generator = np.random.default_rng(0)
        zones = core.Zones(generator.random((count, 2)), np.ones((count, 1)), 0.5, np.array([(0, 1)]))
        tracemalloc.start()
        core.simulated_maxima(zones, 19, generator)
        next(
            core.likeliest_zones(
                zones, generator.multinomial(count, np.full(count, 1 / count))[:, None] * 1.0
            )
        )
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(1000) < 5 * peak(250)


@pytest.mark.parametrize(
    ("edit", "options", "reason"),
    [
        (
            lambda rows: rows.assign(
                cases=rows["cases"].astype(object).mask(rows["cases"] == 2, "Suppressed")
            ),
            {"suppressed": (1, 4)},
            "needs exact counts",
        ),
        (lambda rows: rows, {"coordinates": None}, "give a map, or coordinates="),
        (lambda rows: rows.assign(x=rows["x"].mask(rows["at"] == 3)), {}, "no coordinates for 1 area: p003"),
        (lambda rows: rows.assign(x=rows.index), {}, "several places"),
        (lambda rows: rows, {"max_share": 10}, "at most 0.5"),
        (lambda rows: rows, {"max_share": 0.001}, "Every area alone"),
        (lambda rows: rows, {"simulations": 5}, "simulations"),
    ],
)
def test_what_cannot_be_scanned_is_refused(edit, options, reason):
    with pytest.raises(InputError, match=reason):
        sanova.scan(edit(grid()), **NAMES | options, strata="age")
