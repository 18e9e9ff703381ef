"""`protect=`: the output tells only the bounds, and some sums that leave every hidden count in doubt."""

import shlex
import warnings
from collections import defaultdict
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from typer.testing import CliRunner

import sanova
from replications.verdicts import RESULTS
from sanova.cli import app
from sanova.counts.build import read_counts
from sanova.counts.protection import _safe_sums, fewest_values
from sanova.counts.read import read_records
from sanova.counts.request import CountRequest
from tests.atlas.pages import embedded
from tests.docs.examples import DOCS

AGES = ["0-44", "45-64", "65-74", "75+"]
COLUMNS = {"area": "fips", "cases": "n", "population": "people", "age": "age", "by": "sex", "time": "year"}
FLAGS = "--map us-counties --crop --area fips --cases n --population people --time year --protect 1 9"
QUICK = "--seed 1 --chains 2 --draws 30 --thin 1 --warmup 40"


@pytest.fixture(scope="module")
def rows():
    levels = {"fips": range(27001, 27017, 2), "age": AGES, "sex": ["female", "male"], "year": [2001, 2002]}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    table["people"] = np.repeat([100, 200, 400, 800, 1500, 3000, 3000, 9000], 16)
    rates = np.tile(np.repeat([0.001, 0.002, 0.004, 0.01], 4), 8)
    table["n"] = np.random.default_rng(0).poisson(table["people"] * rates)
    # The second area's cases are too few to add over the ages, but not over the years.
    table.loc[16:31, "n"] = [5, 6, *[0] * 14]
    return table


def protected(rows, **options):
    return read_counts(rows, None, CountRequest(**COLUMNS | {"protect": (1, 9)} | options))


def run(command, rows, folder, flags):
    folder.mkdir()
    rows.to_csv(folder / "deaths.csv", index=False)
    words = [
        command,
        str(folder / "deaths.csv"),
        *shlex.split(f"{FLAGS} {flags}"),
        "--out",
        str(folder / "out"),
    ]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done, {path.name: path.read_bytes() for path in (folder / "out").iterdir()}


def test_small_counts_become_bounds_and_sums_are_kept_along_several_dimensions(rows):
    table, counts = protected(rows), rows["n"].to_numpy()
    small = (counts >= 1) & (counts <= 9)
    assert table.low.ravel().tolist() == np.where(small, 1, counts).tolist()
    assert table.high.ravel().tolist() == np.where(small, 9, counts).tolist()
    spans = set()
    for total in table.totals:
        assert total.total == counts[total.cells].sum() > 9
        spans.add(tuple(rows.iloc[total.cells][["fips", "sex", "year"]].nunique() > 1))
    assert {(False, False, False), (False, False, True), (False, True, True)} <= spans


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("rates", f"--age age --by sex {QUICK}"),
        ("map", f"--strata age --strata sex --model bym2 {QUICK}"),
        ("direct", "--age age --by sex --public"),
    ],
)
def test_tables_that_differ_only_in_what_is_hidden_give_the_same_bytes(rows, tmp_path, command, flags):
    # The first area has too few cases for any sum, and larger ones have sums over their ages.
    other, lone = rows.copy(), rows.index[(rows.index < 16) & (rows["n"] > 0)][0]
    other.loc[lone, "n"] += 1
    pair = protected(rows).totals[0].cells
    assert len(set(rows["n"][pair])) > 1
    other.loc[pair, "n"] = np.roll(rows["n"][pair], 1)
    unstated = {"fips": 27001, "age": "Not stated", "sex": "male", "year": 2001}
    tables = [pd.concat([each, pd.DataFrame([unstated | {"n": n}])]) for each, n in ((rows, 3), (other, 7))]
    (done, first), (_, second) = (
        run(command, each, tmp_path / str(at), flags) for at, each in enumerate(tables)
    )
    assert {"estimates.csv", "estimates.gpkg", "report.html", "job.toml"} <= set(first)
    assert [name for name in first | second if first.get(name) != second.get(name)] == []
    assert "3 cases" in done.stderr and "could be recovered" not in done.stderr


def test_no_hidden_count_can_be_solved_for_from_the_files(rows, tmp_path):
    """Every count, bound and direct rate in the tables and the page is a constraint of a linear programme."""
    run("direct", rows, tmp_path / "run", "--age age --by sex --by-age")
    page, counts = embedded(tmp_path / "run/out/report.html"), rows["n"].to_numpy()
    written = pd.read_csv(tmp_path / "run/out/estimates.csv")
    low, high = (written[name].fillna(written["cases"]) for name in ("cases_low", "cases_high"))
    ages = [AGES, AGES[:2], AGES[2:], AGES[:3], *([age] for age in AGES)]
    sexes, years = [["female", "male"], ["female"], ["male"]], [[2001], [2002], [2001, 2002]]
    views = product(rows["fips"].unique()[:, None], sexes, ages, years)
    sums = np.array(
        [rows[["fips", "sex", "age", "year"]].isin([x for y in v for x in y]).all(axis=1) for v in views]
    )
    least, most = (np.fmin(page[name], page["cases"]).ravel() for name in ("cases_low", "cases_high"))
    assert (least <= sums @ counts).all() and (sums @ counts <= most).all()
    hidden = np.flatnonzero((counts >= 1) & (counts <= 9))
    # Sums of hidden counts are shown, so there is something to solve.
    assert (sums[least == most][:, hidden].sum(axis=1) > 1).any()
    assert not ((page["cases"] >= 1) & (page["cases"] <= 9)).any()
    assert written["rate"].notna().tolist() == written["cases"].notna().tolist()
    problem = {"A_ub": np.r_[sums, -1.0 * sums], "b_ub": np.r_[most, -least], "bounds": np.c_[low, high]}
    for cell in hidden:
        smallest, largest = (
            sign * linprog(sign * np.eye(len(rows))[cell], **problem).fun for sign in (1, -1)
        )
        assert largest - smallest + 1 >= 4 - 1e-6


@pytest.mark.parametrize(
    ("bounds", "years"), [((1, 9), [1, 1, 2, 2]), ((1, 4), [1, 1, 1, 2, 2, 3]), ((1, 9), [1, 1, 1, 1, 2])]
)
def test_doubt_remains_for_one_who_knows_the_rule(bounds, years):
    """Each possible set of hidden counts is an area. Those with the same output cannot be told apart."""
    worlds = np.array(list(product(range(bounds[0], bounds[1] + 1), repeat=len(years))))
    table = pd.DataFrame(
        {"n": worlds.ravel(), "people": 1000, "area": np.repeat(range(len(worlds)), len(years))}
    )
    table["year"] = np.tile(2000 + np.array(years), len(worlds))
    table["age"] = np.tile([f"{5 * at}-{5 * at + 4}" for at in range(len(years))], len(worlds))
    request = CountRequest(cases="n", population="people", area="area", age="age", time="year", totals="keep")
    with warnings.catch_warnings(action="ignore", category=sanova.SanovaWarning):
        records = read_records(table, None, request).records
    told, every = np.zeros((2, worlds.size)), np.ones(worlds.size, dtype=bool)
    for way, (members, which, sums) in enumerate(
        _safe_sums(records, every, *np.outer(bounds, every), bounds)
    ):
        told[way, records.row[members]] = sums[which]
    alike = defaultdict(list)
    for world, output in zip(worlds, np.hstack(told.reshape(2, *worlds.shape)), strict=True):
        alike[output.tobytes()].append(world)
    assert len(alike) > 10
    assert min(len(set(cell)) for same in alike.values() for cell in np.transpose(same)) >= fewest_values(
        bounds
    )


def test_counts_that_published_totals_give_away_are_hidden_again(rows):
    totals = (
        rows.groupby(["fips", "sex", "year"], as_index=False)[["n", "people"]].sum().assign(age="All ages")
    )
    marked = rows.assign(n=rows["n"].astype(object).mask(rows["n"].between(1, 4), "*"))
    table = protected(pd.concat([marked, totals]), suppressed=(1, 4))
    small = rows["n"].between(1, 9).to_numpy()
    assert (table.low.ravel()[small] == 1).all() and (table.high.ravel()[small] == 9).all()
    assert all(total.total > 9 for total in table.totals)
    with pytest.raises(sanova.InputError, match="would follow by subtraction"):
        protected(pd.concat([rows, totals]), totals="keep")


def test_few_trials_and_a_sex_that_is_not_at_risk(rows):
    few = rows.assign(people=[1, 1, *rows["people"][2:]], n=[1, 0, *rows["n"][2:]])
    table = protected(few, family="binomial")
    assert table.low.flat[:2].tolist() == [0, 0] and table.high.flat[:2].tolist() == [1, 1]
    with pytest.warns(sanova.SanovaWarning, match="not to be at risk"):
        table = protected(rows.assign(n=rows["n"].where(rows["sex"] == "female", 0)), protect=(0, 9))
    assert not table.population[:, :, 1].any() and table.suppressed[0, :, 0].all()


@pytest.mark.parametrize("bounds", [9, (9, 1), (5, 5), (1, np.inf), True])
def test_bad_bounds_are_refused(rows, bounds):
    with pytest.raises(sanova.InputError, match="protect must be"):
        protected(rows, protect=bounds)


def test_the_manual_states_the_measured_cost():
    scores = pd.read_csv(RESULTS / "held_out.protection.csv").query(
        "table == 'Error over that with all counts'"
    )
    page = (DOCS / "atlas.md").read_text("utf-8")
    assert len(scores) == 3 and all(
        f"| {x.value:.2f} ± {x.mc_error:.2f} |" in page for x in scores.itertuples()
    )
