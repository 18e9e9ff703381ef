"""Geinitz and Furrer: the rails (Tables 3 and 4, Figures 2 and 3) and cases A and B (Tables 5 and 6).

The paper does not say how many draws lie behind Tables 4 and 6, so each note gives the scatter of a run of
5,000. Ours are averages of 100 such runs.

The data of cases A and B are not published, so they are rebuilt from the sums of squares in Table 5. That
table gives five groups 5 degrees of freedom, which means that it takes squares about 0, so the fits use
`grand_mean=0`. The data's own mean is not printed and affects only s_α. It is set to 0.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtri

import sanova
from replications.harness import Row, Study, mean_and_error
from sanova.bayes.table.fit import BayesAnovaFit
from sanova.simulate.variance import variance_case

# The paper does not say how many draws it made, so each note gives the scatter of a run of this length.
DRAWS = 5000
COLUMNS = ("mean", "median", "lower", "upper", "p_exceeds_error")
SYMBOLS = {"finite": "s_α", "super": "σ_α", "error": "σ_ε"}

TABLE_3 = {
    "Rail": {"df": 5, "sum_sq": 9310.50, "mean_sq": 1862.10, "f": 115.18, "p_value": 0.0},
    "Residuals": {"df": 12, "sum_sq": 194.00, "mean_sq": 16.17},
}
PRINTED = {
    "rails": {
        "finite": (24.69, 24.71, 22.46, 26.83, 1.0),
        "super": (25.96, 23.89, 14.55, 49.20, 1.0),
        "error": (4.27, 4.10, 2.87, 6.58),
    },
    "A": {
        "finite": (0.48, 0.49, 0.02, 0.84, 0.07),
        "super": (0.57, 0.51, 0.02, 1.34, 0.19),
        "error": (0.81, 0.80, 0.62, 1.07),
    },
    "B": {
        "finite": (1.59, 1.66, 0.12, 2.30, 0.84),
        "super": (1.74, 1.61, 0.11, 3.84, 0.82),
        "error": (1.04, 0.92, 0.52, 2.30),
    },
}
# Table 5: the rows in each group, the sums of squares between and within, and the p-value; then p_zero.
TABLE_5 = {"A": (6, 9.70, 15.75, 0.0267, 0.0263), "B": (2, 27.69, 3.79, 0.0239, 0.0258)}


def printed_case(case: str) -> pd.DataFrame:
    """Data with Table 5's sums of squares, which it takes about 0. Their mean, not printed, is 0 here."""
    rows, between, within, *_ = TABLE_5[case]
    groups, errors = np.arange(5) - 2.0, np.arange(rows) - (rows - 1) / 2
    groups *= np.sqrt(between / (rows * groups @ groups))
    errors *= np.sqrt(within / (5 * errors @ errors))
    return pd.DataFrame({"group": np.repeat(list("abcde"), rows), "y": np.add.outer(groups, errors).ravel()})


def fit_example(example: str, seed: int) -> BayesAnovaFit:
    if example == "rails":
        return sanova.bayes_anova("travel ~ rail", sanova.datasets.rails(), seed=seed, chains=1, draws=DRAWS)
    return sanova.bayes_anova(
        "y ~ group", printed_case(example), grand_mean=0, seed=seed, chains=1, draws=DRAWS
    )


def one_run(example: str, seed: int) -> pd.DataFrame:
    return fit_example(example, seed).summary()[["kind", *COLUMNS, "p_zero"]]


def one_data_set(which: str, seed: int) -> dict[str, float]:
    data = variance_case(which, seed=seed)  # type: ignore[arg-type]
    row = sanova.bayes_anova("y ~ group", data, seed=seed + 1, chains=1).summary().iloc[1]
    return {"significant": float(row["p_zero"] < 0.05), "practical": row["p_exceeds_error"]}


def _classical() -> Iterator[Row]:
    table = sanova.anova("travel ~ factor(rail)", sanova.datasets.rails()).summary()
    for (source, printed), (_, ours) in zip(TABLE_3.items(), table.iterrows(), strict=True):
        for column, value in printed.items():
            yield Row("Table 3", f"{source}: {column}", value, float(ours[column]))


def _bayesian(name: str, prefix: str, runs: pd.DataFrame, printed: tuple[float, ...]) -> Iterator[Row]:
    for column, value in zip(COLUMNS, printed, strict=False):
        scatter = runs[column].std()
        note = f"A run of {DRAWS:,} draws varies by {scatter:.2g}" if scatter else ""
        yield Row(name, f"{prefix}: {column}", value, *mean_and_error(runs[column]), note)


def _closed_form(name: str, prefix: str, example: str, squares: float, df: int) -> Iterator[Row]:
    """σ²_ε is the sum of squares over a χ², so its interval needs no draws."""
    limits = np.sqrt(squares / chdtri(df, [0.025, 0.975]))
    for column, printed, exact in zip(COLUMNS[2:], PRINTED[example]["error"][2:], limits, strict=False):
        yield Row(name, f"{prefix}σ_ε: {column}, in closed form", printed, float(exact))


def run(study: Study) -> Iterator[Row]:
    yield from _classical()
    examples = {example: {"example": example} for example in PRINTED}
    runs = study.replicate(one_run, examples, study.size(100, quick=3)).groupby(["case", "kind"])
    for kind, symbol in SYMBOLS.items():
        yield from _bayesian("Table 4", symbol, runs.get_group(("rails", kind)), PRINTED["rails"][kind])
    yield from _closed_form("Table 4", "", "rails", 194.0, 12)
    for case, (rows, _, within, p_value, p_zero) in TABLE_5.items():
        exact = float(runs.get_group((case, "super"))["p_zero"].iloc[0])
        scatter = f"A run of {DRAWS:,} draws varies by {np.sqrt(exact * (1 - exact) / DRAWS):.2g}"
        yield Row("Table 5", f"Case {case}: p-value, against p_zero", p_value, exact)
        yield Row("Table 5", f"Case {case}: p_zero", p_zero, exact, note=scatter)
        for kind, symbol in SYMBOLS.items():
            printed = PRINTED[case][kind]
            yield from _bayesian("Table 6", f"Case {case}, {symbol}", runs.get_group((case, kind)), printed)
        yield from _closed_form("Table 6", f"Case {case}, ", case, within, 5 * (rows - 1))

    fresh = study.replicate(
        one_data_set, {case: {"which": case} for case in TABLE_5}, study.size(200, quick=3)
    )
    for case, table in fresh.groupby("case"):
        for column, label in (
            ("significant", "share with p_zero < 0.05"),
            ("practical", "mean Pr(σ_α > σ_ε)"),
        ):
            yield Row("New data sets", f"Case {case}: {label}", None, *mean_and_error(table[column]))
    rails = fit_example("rails", study.seed)
    study.save_figure(rails.plot_region(), "geinitz_furrer_figure_2")
    study.save_figure(rails.plot_intervals(), "geinitz_furrer_figure_3")
