"""Bondell and Reich (2007): the simulations of Tables 1 to 3, and the barley example.

Each figure is a percentage over 400 data sets. The paper does not give its number, but its percentages
suggest 200. A row is marked when the gap exceeds three standard errors, the paper's and ours together.

The paper gives no estimate of the number of unimportant differences. The rows "the paper's recipe" take the
number not selected. Nor does it give its grid of bounds: in 500 data sets of Example 1 with four replicates,
even grids of 10, 20, 50 and 100 steps let adaptive AIC find the true model in 0%, 20%, 12% and 18%, against
21% on the exact path.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

import sanova
from replications import bondell_reich_printed as printed
from replications.harness import Row, Study, mean_and_error
from sanova.collapse.core.false_selection import draw_split_scores, n_selected
from sanova.collapse.fit import CollapseFit
from sanova.simulate.levels import factorial, level_effects

Effects = Mapping[str, Sequence[float]]
# For each factor, whether each two of its levels are declared to differ.
Declared = dict[str, np.ndarray]

RATE = 0.05
# The paper does not say, but its percentages of data sets are nearly all multiples of 0.5.
PAPERS_DATA_SETS = 200
AS_PRINTED = "Standard FSR, the paper's recipe"
# Designs that are not the paper's, with their replicates, to see how far the target of tune="fsr" is met.
OTHER_DESIGNS: dict[str, tuple[Effects, int]] = {
    "3 × 2 × 3, two small effects": ({"a": [0, 0, 1], "b": [0, 1], "c": [0, 0, 0]}, 6),
    "6 × 4, no effects": ({"a": [0] * 6, "b": [0] * 4}, 3),
    "10 × 4, levels in pairs": ({"a": [0, 0, 1, 1, 2, 2, 3, 3, 4, 4], "b": [0, 0, 1, 1]}, 6),
    "15 × 3, three groups of five": ({"a": [0] * 5 + [1] * 5 + [2] * 5, "b": [0] * 3}, 8),
    "40 × 2, two groups of twenty": ({"a": [0] * 20 + [1] * 20, "b": [0] * 2}, 10),
}


def run(study: Study) -> Iterator[Row]:
    cases = {(example, size): {"example": example, "size": size} for example in (1, 2) for size in (1, 2, 4)}
    scores = study.replicate(one_data_set, cases, study.size(400, quick=2), names=["example", "size"])
    by_method = scores.groupby(["example", "size", "method"])
    for table, example, figures in printed.TABLES:
        for (size, method), papers in figures.items():
            for ours in (method, AS_PRINTED) if method == "Standard FSR" else (method,):
                own = by_method.get_group((example, size, ours))
                for measure, paper in zip(printed.MEASURES, papers, strict=True):
                    yield compared(table, f"{ours}, {size} a cell: {measure}", paper, own[measure])
    yield from attained_rates(study)
    yield from barley()


def one_data_set(example: int, size: int, seed: int) -> pd.DataFrame:
    """Every method's scores on one simulated experiment."""
    effects = level_effects(example)
    data, formula = factorial(effects, replicates=size, seed=seed), "y ~ " + " + ".join(effects)
    pairs = sanova.tukey_hsd(formula, data).summary()
    declared = {f"Tukey {level:.0%}": by_tukey(pairs, level) for level in (0.95, 0.65)}
    for weights in ("Standard", "Adaptive") if example == 1 else ("Adaptive",):
        for rule in ("aic", "gcv", "bic") if example == 1 else ("bic",):
            fit = sanova.collapse_levels(formula, data, weights == "Adaptive", rule)
            declared[f"{weights} {rule.upper()}"] = by_collapsing(fit)
    if size > 1:
        fit = sanova.collapse_levels(formula, data, False, "fsr", seed=seed + 1)
        declared["Standard FSR"] = by_collapsing(fit)
        bound = printed_recipe_bound(fit, np.random.default_rng(seed + 1))
        declared[AS_PRINTED] = by_collapsing(sanova.collapse_levels(formula, data, False, t=bound))
    return pd.DataFrame([{"method": method, **scored(own, effects)} for method, own in declared.items()])


def by_collapsing(fit: CollapseFit) -> Declared:
    coef = fit.coef
    return {name: apart(coef.to_numpy()[coef.index.str.startswith(f"{name}[")]) for name in fit.groups}


def by_tukey(pairs: pd.DataFrame, level: float) -> Declared:
    return {str(name): (own["p_value"] < 1 - level).to_numpy() for name, own in pairs.groupby("term")}


def apart(values: Sequence[float] | np.ndarray) -> np.ndarray:
    """Whether each two values differ, in the order of Tukey's table."""
    first, second = np.triu_indices(len(values), 1)
    return np.asarray(values)[first] != np.asarray(values)[second]


def scored(declared: Declared, effects: Effects) -> dict[str, float]:
    """The paper's four measures, in percent. FSR is the share of declared differences that are false."""
    found = np.concatenate([declared[name] for name in effects])
    real = np.concatenate([apart(own) for own in effects.values()])
    shares = (
        (found == real).all(),
        all(declared[name].any() == apart(own).any() for name, own in effects.items()),
        (found & real).sum() / max(real.sum(), 1),
        (found & ~real).sum() / max(found.sum(), 1),
    )
    return {measure: 100.0 * share for measure, share in zip(printed.MEASURES, shares, strict=True)}


def printed_recipe_bound(fit: CollapseFit, generator: np.random.Generator) -> float:
    """Section 5.2 as written: a split's weight is its norm, and splits and levels share one bound.

    The paper gives no estimate of the number of unimportant differences; this takes those not selected.
    That estimate is 0 at least squares, so only the bounds before the estimated rate's peak count.
    """
    path = fit._solution.path
    scores = -np.sort(-draw_split_scores(fit._spec.problem, path, generator))
    # A split enters when the penalty falls to its score; each earlier one has by then used its excess.
    used = np.cumsum(scores, axis=1) - np.arange(1, scores.shape[1] + 1) * scores
    entries = np.sort(used + np.interp(scores, path.penalty[::-1], path.bound[::-1]), axis=None)
    bounds = np.union1d(path.bound, entries[entries < path.bound[-1]])
    selected = n_selected(path, bounds)
    rates = (
        (len(path.pairs.tail) - selected) * np.searchsorted(entries, bounds) / len(entries) / (1 + selected)
    )
    end = np.argmax(rates) if rates.max() > RATE else len(rates)
    return float(bounds[:end][rates[:end] <= RATE].max(initial=0))


def compared(table: str, quantity: str, paper: float, values: pd.Series) -> Row:
    """A row, with a note if the gap is more than three standard errors, the paper's and ours together."""
    ours, error = mean_and_error(values)
    spread = values.std()
    if quantity.endswith(printed.MEASURES[:2]):
        pooled = (ours * len(values) + paper * PAPERS_DATA_SETS) / (len(values) + PAPERS_DATA_SETS)
        spread = np.sqrt(pooled * (100 - pooled))
    if quantity.endswith("TPR"):
        # Ours may never vary, but the paper's shortfall comes in steps of at least 5 points.
        spread = max(spread, np.sqrt(5 * (100 - paper)))
    # The paper rounds to one decimal.
    gap = max(abs(ours - paper) - 0.05, 0) / max(
        spread * np.sqrt(1 / len(values) + 1 / PAPERS_DATA_SETS), 0.01
    )
    return Row(table, quantity, paper, ours, error, "beyond Monte Carlo error" if gap > 3 else "")


def attained_rate(design: str, seed: int) -> dict[str, float]:
    effects, size = OTHER_DESIGNS[design]
    data = factorial(effects, replicates=size, seed=seed)
    fit = sanova.collapse_levels("y ~ " + " + ".join(effects), data, False, "fsr", seed=seed + 1)
    return scored(by_collapsing(fit), effects)


def attained_rates(study: Study) -> Iterator[Row]:
    cases = {design: {"design": design} for design in OTHER_DESIGNS}
    scores = study.replicate(attained_rate, cases, study.size(300, quick=2), names=["design"])
    for design, own in scores.groupby("design", sort=False):
        yield Row("Other designs", f"{design}: FSR", None, *mean_and_error(own["FSR"]), "the target is 5")
        if any(apart(effects).any() for effects in OTHER_DESIGNS[str(design)][0].values()):
            yield Row("Other designs", f"{design}: TPR", None, *mean_and_error(own["TPR"]))


def barley() -> Iterator[Row]:
    data, formula = sanova.datasets.barley(), "yield ~ variety + location + year"
    table = sanova.anova(formula, data).summary()
    for term, ours, paper in zip(table["term"], table["sum_sq"], printed.BARLEY_SQUARES, strict=True):
        yield Row("Barley", f"Sum of squares, {term}", paper, ours)
    fit = sanova.collapse_levels(formula, data)
    yield Row("Barley", "Factors kept", 3, len(fit.groups) - len(fit.dropped))
    for name, groups in fit.groups.items():
        listed = " ".join(f"{{{', '.join(map(str, group))}}}" for group in groups)
        yield Row("Barley", f"Groups of {name}", None, len(groups), note=listed)
