"""`smooth_map(model="array")`."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

import sanova
from tests.models.rates import tables
from tests.models.rates.tables import AREAS, LONGER, assert_near, by_area, counted, people_of, raw_error
from tests.models.risks import cases

DISEASES = ["lung", "skin", "lip"]


def fit(table, areas=AREAS, **options):
    usual = {"model": "array", "time": "period" if "period" in table else None, **LONGER}
    return cases.fit(table, areas, **(usual | options))


def with_expected(people, log_risk):
    table = counted(people, 0.01 * np.exp(log_risk))
    return table.assign(expected=0.01 * table["population"])


def log_risks(result, table):
    risks = result.posterior["relative_risk"]
    rows = risks.sel({dim: table[dim].to_xarray() for dim in risks.dims[2:]})
    return np.log(rows.to_numpy().reshape(-1, len(table)))


@pytest.mark.parametrize("periods", [{}, {"period": [2001, 2002, 2003, 2004]}])
def test_it_finds_the_risks_and_the_likeness_of_diseases(periods, tmp_path):
    areas = cases.lattice(6, 6)
    people = people_of(areas.ids, **periods, disease=DISEASES)
    truth = by_area(people, 0.4) * np.where(people["disease"] == "lip", -1, 1) + by_area(people, 0.1, seed=3)
    truth += 0.1 * (people["period"].to_numpy() - 2002) if periods else 0
    result = fit(table := with_expected(people, truth), areas)
    assert_near(log_risks(result, table), truth, sd=raw_error(people, 0.01 * np.exp(truth)))
    pairs = result.correlations()
    with_lip = (pairs["disease_a"] == "lip") | (pairs["disease_b"] == "lip")
    assert (pairs["upper"][with_lip] < 0).all()
    assert (pairs["lower"][~with_lip] > 0).all()
    again = sanova.load(result.save(tmp_path / "fit.nc"))
    assert again.summary().equals(result.summary())
    assert "array prior" in again.report(tmp_path / "report.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:.*(Pareto k|criteria are unsure)")
def test_it_is_smooth_rates_without_ages_and_compares_with_it():
    people = people_of(period=[2001, 2002, 2003], disease=DISEASES)
    table = with_expected(people, by_area(people, 0.3))
    as_map, as_rates = fit(table), tables.fit(table, **LONGER)
    means, errors = [], []
    for result, name, scale in ((as_map, "relative_risk", 0.01), (as_rates, "rate", 1)):
        means.append(scale * result.posterior[name].mean(["chain", "draw"]).to_numpy().ravel())
        errors.append(scale * result.diagnostics().set_index("variable")["mcse_mean"][name].to_numpy())
    distance = np.abs(means[0] - means[1]) / np.hypot(*errors)
    assert distance.max() < stats.norm.isf(cases.FALSE_ALARM / 2 / len(table))
    assert len(sanova.compare(map=as_map, rates=as_rates).summary()) == 2


def test_binomial_counts_with_a_covariate():
    people = people_of(size=400, disease=DISEASES[:1])
    people["income"] = by_area(people, 1)
    chance = expit(logit(0.6) + 0.5 * people["income"])
    table = people.assign(cases=np.random.default_rng(1).binomial(people["population"], chance))
    result = fit(table, family="binomial", expected=None, trials="population", covariates="income")
    truth = np.log(chance * table["population"].sum() / table["cases"].sum())
    assert_near(log_risks(result, table), truth, sd=raw_error(people, chance / (1 - chance)))
    information = (people["population"] * chance * (1 - chance) * people["income"] ** 2).sum()
    # The model must also allow that the areas differ, which it can rule out only to about their own errors.
    assert_near(
        result.posterior["coefficient"].to_numpy().reshape(-1, 1), [0.5], sd=(information / 2) ** -0.5
    )


@pytest.mark.parametrize(
    "options",
    [{"prior": sanova.Gamma(1, 1)}, {"contrasts": np.eye(3)}, {"alpha": 0.9}, {"islands": "separate"}],
)
def test_the_other_models_options_are_refused(options):
    with pytest.raises(sanova.InputError, match=next(iter(options))):
        fit(with_expected(people_of(disease=DISEASES), 0), **options)
