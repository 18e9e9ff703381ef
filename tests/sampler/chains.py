"""Tuned chains of small models, which between them use every piece of the sampler."""

import warnings
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd

import sanova
from sanova.sampler.chain import MapChain
from tests.models.risks.cases import archipelago, lattice


def _table(areas, mean, **columns):
    generator = np.random.default_rng(4)
    cells = pd.MultiIndex.from_product([areas.ids, *columns.values()], names=["area", *columns])
    table = cells.to_frame(index=False)
    size = np.repeat(generator.uniform(0.3, 3, len(areas.ids)), len(table) // len(areas.ids))
    table["people"], table["expected"] = np.round(40 * size), mean * size
    table["cases"] = generator.poisson(table["expected"] * generator.lognormal(0, 0.3, len(table)))
    return table.assign(dose=generator.normal(size=len(table)))


def _hide(table):
    """The usual narrow range, another, and a wide one."""
    hidden = (
        table["cases"].astype(str).mask(table["cases"].between(1, 2), "1-2").mask(table.index == 3, "0-5")
    )
    return table.assign(cases=hidden.mask(table.index == 5, "0-20"))


def _map(areas, table, **options):
    columns = {"area": "area", "cases": "cases", "expected": "expected"}
    return lambda **run: sanova.smooth_map(table, areas, **(columns | options), **run)


def _rates(areas, table, **options):
    columns = {"area": "area", "cases": "cases", "population": "people"}
    return lambda **run: sanova.smooth_rates(table, areas, **columns, **options, **run)


def _with_totals(table):
    """Both sexes' counts are hidden in some areas, and their sum is published."""
    keys = [key for key in ("area", "year") if key in table]
    totals = table.groupby(keys, as_index=False)[["cases", "people"]].sum().assign(sex="both")
    hidden = table.groupby(keys)["cases"].transform("sum").between(3, 6)
    return pd.concat([table.assign(cases=table["cases"].astype(str).mask(hidden, "0-6")), totals])


def _with_hot_spot(table):
    """And a covariate of the areas."""
    codes = pd.factorize(table["area"])[0]
    return table.assign(cases=table["cases"] * np.where(codes == 2, 3, 1), wealth=np.sin(codes))


def _with_large_counts(table):
    people = 1000 * table["people"]
    return table.assign(people=people, cases=np.random.default_rng(6).poisson(0.02 * people))


def _waves(table):
    """One slow wave, so that the data say much of a walk's wide shapes and little of its fine ones."""
    return table.assign(
        cases=np.random.default_rng(5).poisson(table["expected"] * np.exp(0.1 * np.sin(table["year"] / 4)))
    )


def _models():
    areas, wide, ages = archipelago(), lattice(15, 15), ["0-39", "40-59", "60+"]
    diseases = _table(areas, 3, disease=["a", "b", "c"])
    outbreak = diseases.assign(cases=diseases["cases"].mask(diseases.index == 4, 900))
    mcar = {"disease": "disease", "model": "mcar"}
    binomial = {"family": "binomial", "trials": "people", "expected": None}
    return {
        "rates": _rates(
            areas,
            _hide(_table(areas, 2, age=ages, year=[2001, 2002, 2004])),
            age="age",
            time="year",
            covariates="dose",
        ),
        "binomial rates": _rates(
            areas, _hide(_table(areas, 3, year=[1, 2, 3])), time="year", family="binomial"
        ),
        "regions and a hot spot": _rates(
            areas,
            _with_hot_spot(_table(areas, 6, age=ages, disease=["a", "b"])),
            age="age",
            disease="disease",
            covariates="wealth",
            regions={area: number % 3 for number, area in enumerate(areas.ids)},
        ),
        "large counts": _rates(
            areas, _with_hot_spot(_with_large_counts(_table(areas, 3, age=ages))), age="age"
        ),
        "totals, no map": _rates(None, _with_totals(_table(areas, 3, sex=["f", "m"])), by="sex"),
        "totals": _rates(
            areas, _with_totals(_table(areas, 3, sex=["f", "m"], year=[1, 2, 3])), by="sex", time="year"
        ),
        "long walk": _map(areas, _waves(_table(areas, 20, year=range(14))), time="year", model="bym2"),
        "outbreak": _map(areas, outbreak, disease="disease", prior=sanova.Gamma(2, 1)),
        "wishart": _map(areas, diseases, **mcar, prior=sanova.Wishart(np.eye(3) / 2, 5)),
        "half-t": _map(areas, diseases, **mcar),
        "bym2": _map(wide, _table(wide, 0.5), model="bym2"),
        "leroux": _map(areas, _hide(_table(areas, 3)), model="leroux", **binomial),
        "normal": _map(areas, diseases, disease="disease", cases="dose", expected=None, family="normal"),
    }


def _few_seen():
    """Data in the first five areas, and perhaps in one of the islands."""
    areas, whole = archipelago(), lattice()
    seen = [*areas.ids[:5], "b2"]
    years = _table(areas, 9, disease=["a", "b"], year=[1, 2]).head(20)
    sexes = _table(areas, 3, sex=["f", "m"], year=[1, 2, 3])
    doses = _table(whole, 9, disease=["a", "b"])
    doses["cases"] = doses["cases"].where(doses.index < 10)
    return {
        "few seen, over time": _map(areas, years, time="year", disease="disease", model="mcar"),
        "few seen, flat levels": _map(whole, doses, disease="disease", model="bym2", covariates="dose"),
        "few seen, rates": _rates(
            areas, _with_totals(sexes[sexes["area"].isin(seen)]), by="sex", time="year"
        ),
    }


FEW_SEEN = _few_seen()
MODELS = _models() | FEW_SEEN


def new_chain(name):
    chains, start = [], MapChain.start

    def note(chain):
        chains.append(chain)
        start(chain)

    with patch.object(MapChain, "start", note), warnings.catch_warnings():
        warnings.simplefilter("ignore", sanova.SanovaWarning)
        MODELS[name](seed=1, chains=1, draws=4, thin=1, warmup=400)
    return chains[0]


tuned_chain = cache(new_chain)
