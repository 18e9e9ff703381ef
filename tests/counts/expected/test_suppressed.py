import numpy as np
import pyogrio
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from sanova import InputError, SanovaWarning, read_table
from sanova.counts.expected.core import pooled_rate
from tests.counts.expected.samples import by_age, counts, notes, prepare, with_rows


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("1-9", (1, 9)),
        ("1 – 9", (1, 9)),
        ("1 to 4", (1, 4)),
        ("<5", (0, 4)),
        ("≤ 5", (0, 5)),
        ("3 or fewer", (0, 3)),
        ("Fewer than 6", (0, 5)),
        (">10", (11, np.inf)),
        ("10+", (10, np.inf)),
        ("Suppressed", (2, 7)),
        ("*", (2, 7)),
        ("[c]", (2, 7)),
    ],
)
def test_a_cell_has_its_own_bounds_or_those_given(text, bounds):
    data = prepare(counts(cases=[text, "10", 20, "Missing"]), suppressed=(2, 7))
    assert (data.low[0, 0], data.high[0, 0]) == bounds
    assert data.suppressed.ravel().tolist() == [True, False, False, False]
    np.testing.assert_array_equal(data.observed.ravel(), [np.nan, 10, 20, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Suppressed", r"shows zeros.*suppressed=\(1, 9\)"),
        ("-", "A dash"),
        ("9-Jan", "into a date"),
        ("9-1", "A count is"),
    ],
)
def test_text_without_bounds_is_refused(text, message):
    with pytest.raises(InputError, match=f"row 1 .*{message}"):
        prepare(counts(cases=[0, text, 20, 30]))


def test_suppressed_strata_add_their_bounds():
    data = prepare(by_age().assign(cases=["1-4", "<5", 5, 5, 10, "1-4", 5, 5]), strata=["age"])
    assert (data.low.ravel().tolist(), data.high.ravel().tolist()) == ([11, 1, 10, 10], [14, 8, 10, 10])
    assert "total of 2 cells" in notes(data)


@pytest.mark.parametrize("binomial", [False, True])
def test_the_rate_maximises_the_interval_likelihood(binomial):
    low, high = np.array([0.0, 1, 12, 30, 15, 0]), np.array([9.0, 4, 12, 30, np.inf, 0])
    population = np.array([40.0, 90, 100, 250, 80, 10])

    def deviance(rate):
        family = stats.binom(population, rate) if binomial else stats.poisson(rate * population)
        terms = family.logpmf(np.arange(300)[:, None])
        inside = (np.arange(300)[:, None] >= low) & (np.arange(300)[:, None] <= high)
        return -special.logsumexp(np.where(inside, terms, -np.inf), axis=0).sum()

    best = optimize.minimize_scalar(deviance, bounds=(0.01, 0.5), options={"xatol": 1e-10}).x
    assert_allclose(pooled_rate(low, high, population, binomial=binomial), best, rtol=1e-6)


def test_bounds_far_in_the_tail_count_as_the_nearer_one():
    rate = pooled_rate(np.array([0.0, 1e5]), np.array([9.0, 1e5]), np.array([1e6, 1e6]))
    assert_allclose(rate, (1e5 + 9) / 2e6)


def totals_of(data):
    return [(sorted(total.cells.tolist()), total.total) for total in data.totals]


@pytest.mark.filterwarnings("ignore:Left out")
def test_hidden_counts_keep_their_total_and_the_expected_counts_share_it_out():
    data = prepare(with_rows(counts(cases=["1-9", 10, "1-9", "1-9"]), ["Total", 33, 10_000]))
    assert totals_of(data) == [([0, 2, 3], 23)]
    assert_allclose(data.expected.ravel(), [3.3, 6.6, 9.9, 13.2])


HIDDEN_BY_AGE = by_age().assign(cases=["1-9", "1-9", 10, "1-9", "1-9", 20, 30, "1-9"])
OF_AGES = [["Total", 25, 10_000, "young"], ["Total", 60, 1000, "old"]]
OF_ONE_AREA = counts(
    cases=["2-18", "21-29", 40, 11], pop=[1400, 2300, 3200, 4100], age="All ages"
).values.tolist()
OF_ALL = [["Total", 85, 11_000, "All ages"]]


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize(
    ("rows", "totals"),
    [
        (OF_AGES, [([0, 1, 3], 45)]),
        (OF_AGES[:1], []),
        (OF_ONE_AREA + OF_ALL, [([0, 1], 34)]),
        (OF_ONE_AREA + OF_AGES + OF_ALL, [([0, 1], 34)]),
    ],
)
def test_totals_of_strata_become_totals_of_cells_only_where_they_hold_them_whole(rows, totals):
    assert totals_of(prepare(with_rows(HIDDEN_BY_AGE, *rows), strata="age")) == totals


def test_the_wonder_export_meets_the_county_map(shared_data):
    ids = tuple(pyogrio.read_dataframe(shared_data / "us_counties" / "map.gpkg", read_geometry=False)["id"])
    table = read_table(shared_data / "exports" / "cdc_wonder_breast_cancer_county_1999_2016.txt")
    arguments = {"ids": ids, "area": "County Code", "cases": "Deaths", "population": "Population"}
    retired = "02201.*02232.*02270.*02280.*46113.*51515.*51560"
    with pytest.raises(InputError, match=retired):
        prepare(table, **arguments)
    with pytest.warns(SanovaWarning, match=f"{retired}.*4 suppressed counts"):
        data = prepare(table, unmatched="drop", **arguments)
    assert data.suppressed.sum() == 202 - 4
    assert set(data.high[data.suppressed]) == {9}
    # The file's total row includes the suppressed deaths; without them the rate is 0.15% lower.
    assert_allclose(data.base_rate, 740_466 / 2_763_799_988, rtol=5e-4)
