"""Save a small fit of each kind, with the answers it gave: `python -m tests.saved_fits.make`.

Run this once for each new format version. Once a version is released its folder never changes,
since it stands for the files that users hold.
"""

import json
import warnings
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import sanova
from sanova.models.risks import packing
from sanova.results.storage import FORMAT_VERSION

SHORT = {"seed": 1, "chains": 2, "draws": 20, "thin": 2, "warmup": 100, "progress": False}


def map_fits():
    counts, areas = sanova.datasets.north_carolina()
    north_west = ["37005", "37009", "37011", "37027", "37171", "37189", "37193", "37197"]
    island = "37129"
    counts = counts[counts["fips"].isin([*north_west, island])]
    areas = areas.subset([*north_west, island])
    columns = {"area": "fips", "cases": "deaths", "population": "births"}
    hidden = counts.assign(deaths=["1-2" if 1 <= count <= 2 else str(count) for count in counts["deaths"]])
    by_period = {"disease": "period", **columns, **SHORT}
    yield "map_sanova", sanova.smooth_map(hidden.iloc[1:], areas, covariates=["nonwhite"], **by_period)
    yield "map_mcar", sanova.smooth_map(counts, areas, model="mcar", prior=sanova.Wishart(1), **by_period)
    yield "map_bym2_time", sanova.smooth_map(counts, areas, model="bym2", time="period", **columns, **SHORT)
    yield "map_array", sanova.smooth_map(hidden, areas, model="array", **by_period)
    with patch.object(packing, "HALF_PRECISION_FROM", 0):
        yield "map_packed", sanova.smooth_map(counts, areas, strata="period", **columns, **SHORT)


def rate_fits():
    areas = sanova.Areas.from_pairs([("a", "b"), ("b", "c")], ids=["a", "b", "c", "island"])
    levels = {"area": areas.ids, "age": ["0-44", "45-64", "65+"], "sex": ["f", "m"], "period": [2018, 2021]}
    people = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    table = sanova.simulate.rate_table(people.assign(population=2000 + 17 * people.index), rate=500, seed=1)
    totals = table.groupby(["area", "sex", "period"], as_index=False)[["cases", "population"]].sum()
    table = pd.concat([table, totals.assign(age="All ages")], ignore_index=True)
    table["cases"] = table["cases"].astype(object).mask(table["cases"].between(1, 9), "Suppressed")
    table["income"] = table["area"].map(dict(zip(areas.ids, [3, 1, 4, 2], strict=True)))
    columns = {"area": "area", "cases": "cases", "population": "population", "age": "age", "by": "sex"}
    options = {"time": "period", "covariates": "income", "suppressed": (1, 9), "standard": "us2000"}
    yield "rates", sanova.smooth_rates(table, areas, **columns, **options, **SHORT)


def anova_fits():
    barley, rails = sanova.datasets.barley(), sanova.datasets.rails()
    two_responses = barley.assign(squared=barley["yield"] ** 2).iloc[1:]
    yield "array", sanova.array_anova("yield + squared ~ variety * year", two_responses, **SHORT)
    yield "bayes_direct", sanova.bayes_anova("travel ~ rail", rails, seed=1, chains=2, draws=20)
    yield "bayes_unbalanced", sanova.bayes_anova("travel ~ rail", rails.iloc[1:], **SHORT)
    yield "smooth", sanova.smooth_anova("yield ~ variety * year", barley, **SHORT)


def main():
    folder = Path(__file__).parent / f"version_{FORMAT_VERSION}"
    warnings.simplefilter("ignore", sanova.SanovaWarning)
    for name, fit in [*anova_fits(), *map_fits(), *rate_fits()]:
        answers = {
            "summary": json.loads(fit.summary().to_json(orient="split", index=False, double_precision=12)),
            "dic": vars(fit.dic()),
            "smallest_ess": fit.diagnostics()["ess_bulk"].min(),
            "notes": fit.notes,
        }
        fit.save(folder / f"{name}.nc").with_suffix(".json").write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    main()
