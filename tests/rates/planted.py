"""Tables with a known truth, and a model whose posterior for them is exact."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from sanova.counts.table import CountTable
from sanova.mcmc.settings import Sampling
from sanova.models.rates.standardised import StandardisedFit
from sanova.rates.standards import resolve_standard

AGES = {"0-44": (0, 45), "45-64": (45, 65), "65-84": (65, 85), "85+": (85, np.inf)}
BY_AGE = np.array([5e-4, 3e-3, 1e-2, 5e-2])
YEARS = (2001, 2002, 2004, 2008)


class GammaCells:
    """Poisson counts with gamma priors on their rates have independent gamma posteriors."""

    def __init__(self, table, prior_mean, prior_cases, draws, seed):
        self.chains, self.draws, self.calls = 2, draws // 2, 0
        cases, people = np.nan_to_num(table.low), np.where(table.informative, table.population, 0)
        generator = np.random.default_rng(seed)
        values = generator.gamma(prior_cases + cases, size=(draws, *table.shape))
        self.values = (values / (prior_cases / prior_mean + people)).astype(np.float32)

    def block(self, draws, areas):
        self.calls += 1
        return self.values[draws][:, areas]


class GammaFit(StandardisedFit):
    def __init__(self, table, cells, standard="us2000", areas=None):
        level = np.log(cells.values.reshape(2, cells.draws, -1)[..., 0])
        posterior = xr.Dataset({"level": (("chain", "draw"), level)})
        super().__init__(
            posterior, Sampling(seed=1, chains=2, draws=cells.draws, thin=1, warmup=0), table.notes
        )
        self.table, self.cells, self.areas = table, cells, areas
        self.standard = resolve_standard(standard, table)

    def anova(self):
        columns = {"mean": 0.2, "sd": 0.01, "median": 0.2, "lower": 0.18, "upper": 0.22}
        return pd.DataFrame({"term": ["area"], **columns})

    def rate_ratios(self, *, level=0.95, by=None):
        return pd.DataFrame()

    def _methods(self):
        return "Each cell had a gamma prior."

    def _title(self):
        return "Rates with gamma priors"

    # Comparing and saving are the model's business.
    _observed = _log_likelihood = _deviance_at_mean = _state = _from_state = None


def planted(
    n_areas=30, *, prior_cases=20.0, effect=1.0, size=20_000, draws=400, seed=0, areas=None, edit=None
):
    """A fit, and the true rates, which are drawn from its prior. `effect` multiplies the prior's mean."""
    generator = np.random.default_rng(seed)
    ids = tuple(f"a{n:03}" for n in range(n_areas)) if areas is None else areas.ids
    labels = {"area": ids, "age": tuple(AGES), "sex": ("female", "male"), "period": YEARS}
    shape = tuple(map(len, labels.values()))
    people = size * generator.lognormal(0, 0.7, (len(ids), 1, 1, 1)) * generator.uniform(0.5, 1.5, shape)
    people = (people * np.array([0.55, 0.27, 0.15, 0.03])[:, None, None]).round() + 1
    mean = np.broadcast_to(BY_AGE[:, None, None] * effect, shape)
    truth = generator.gamma(prior_cases, mean / prior_cases)
    cases = generator.poisson(truth * people).astype(float)
    edges, times = np.array(list(AGES.values()), dtype=float), np.array(YEARS) + 0.5
    table = CountTable("poisson", labels, cases, cases.copy(), people, age_edges=edges, times=times)
    if edit is not None:
        table = edit(table) or table
    return GammaFit(table, GammaCells(table, mean, prior_cases, draws, seed + 1), areas=areas), truth


def as_diseases(table):
    """The periods, read as four diseases of the same people."""
    labels = {**{dim: table.labels[dim] for dim in table.dims[:-1]}, "disease": ("a", "b", "c", "d")}
    people = np.repeat(table.population[..., :1], 4, axis=-1)
    return replace(table, labels=labels, population=people, times=None)


def adjusted(fit, cells):
    """Per 100,000, from rates whose last axes are (area, age, sex, period)."""
    return 1e5 * np.einsum("...gst,g->...st", cells, fit.standard.bands(fit.table.age_edges)[1])
