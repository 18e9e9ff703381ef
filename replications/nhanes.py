"""Section 4 of Volfovsky and Hoff (2014): what 2,134 men ate, by age, ethnicity and education.

The paper does not say how it scales the priors for several responses, and the average posterior standard
deviations depend on that. It prints 0.08, 0.09 and 0.13. Separate code with our priors gave 0.094, 0.109 and
0.126; scaling γ by main effects averaged over the responses, 0.090, 0.099 and 0.126; and γ's prior as
printed, upside down, 0.075, 0.078 and 0.110.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import sanova
from replications.array_fits import one_chain
from replications.data import real_data
from replications.harness import Row, Study, mean_and_error

RESPONSES = ["carbohydrate", "sugar", "fiber"]
FORMULA = f"{' + '.join(RESPONSES)} ~ age_group * ethnicity * education"
LEVELS = {"ethnicity": ["Mexican", "Hispanic", "White", "Black"], "education": ["P", "S", "HD", "AD", "BD"]}

AVERAGE_SD = {"array": (0.08, 0.09, 0.13), "independent": (0.12, 0.13, 0.15)}
MEAN_RANGES = {"carbohydrate": (-0.58, 0.4), "sugar": (-0.38, 0.38), "fiber": (-1, 0.51)}
CORRELATION_RANGES = {"age_group": (-0.34, 0.42), "ethnicity": (-0.30, 0.35), "education": (-0.17, 0.38)}
PILLAI_F = {
    "education": 11.15,
    "ethnicity": 18.07,
    "age_group": 21.38,
    "education:ethnicity": 1.67,
    "education:age_group": 1.60,
    "ethnicity:age_group": 2.05,
    "education:ethnicity:age_group": 1.44,
}
_ENDS = {"Smallest": np.min, "Largest": np.max}


def diet() -> pd.DataFrame:
    """The intakes to the power of a quarter, then standardised."""
    frame = pd.read_csv(real_data("nhanes/diet.csv"))
    roots = frame[RESPONSES] ** 0.25
    frame[RESPONSES] = (roots - roots.mean()) / roots.std()
    return frame.astype({name: pd.CategoricalDtype(levels) for name, levels in LEVELS.items()})


def printed_figures(prior: str, draws: int, seed: int) -> dict[str, float]:
    """Every figure that the paper prints, from one chain."""
    fit = one_chain(FORMULA, diet(), prior, seed=seed, draws=draws, thin=5)
    figures = {}
    for response, cells in fit.summary().groupby("response"):
        figures[f"Average posterior sd, {response}"] = cells["sd"].mean()
        figures |= _ends(f"cell mean, {response}", cells["mean"])
    for factor in CORRELATION_RANGES if prior == "array" else ():
        correlations = fit.level_correlations(factor).to_numpy()
        figures |= _ends(f"correlation, {factor}", correlations[np.triu_indices(len(correlations), 1)])
    return figures


def rows(study: Study) -> Iterator[Row]:
    """Eight independent chains give the Monte Carlo error."""
    tests = sanova.manova(f"{' + '.join(RESPONSES)} ~ education * ethnicity * age_group", diet()).summary()
    for term, paper in PILLAI_F.items():
        note = "The paper's comes from a model without intercept" if term == "education" else ""
        yield Row("Table 2", f"Pillai's F, {term}", paper, tests.set_index("term").loc[term, "f"], note=note)

    cases = {prior: {"prior": prior, "draws": study.size(1000, quick=100)} for prior in AVERAGE_SD}
    table = study.replicate(printed_figures, cases, study.size(8, quick=2), names=["prior"]).set_index(
        "prior"
    )
    for prior, printed in AVERAGE_SD.items():
        for response, paper in zip(RESPONSES, printed, strict=True):
            name = f"Average posterior sd, {response}"
            yield Row("NHANES", f"{name}, {prior} prior", paper, *mean_and_error(table.loc[prior, name]))
    for what, ranges in (("cell mean", MEAN_RANGES), ("correlation", CORRELATION_RANGES)):
        for subject, ends in ranges.items():
            for end, paper in zip(_ENDS, ends, strict=True):
                name = f"{end} {what}, {subject}"
                yield Row("NHANES", name, paper, *mean_and_error(table.loc["array", name]))
    if not study.quick:
        fit = one_chain(FORMULA, diet(), seed=study.seed, draws=1000, thin=10)
        study.save_figure(fit.plot_shrinkage(), "volfovsky-hoff-11")
        study.save_figure(fit.plot_correlations(), "volfovsky-hoff-12")
        study.save_figure(fit.plot_interaction(response="fiber"), "volfovsky-hoff-13")


def _ends(what: str, values: Any) -> dict[str, float]:
    return {f"{end} {what}": float(pick(values)) for end, pick in _ENDS.items()}
