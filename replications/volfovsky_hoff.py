"""Volfovsky and Hoff (2014): the four simulation studies of section 3, and NHANES.

Each simulation has 50 data sets at each size. A chain keeps 600 sweeps after 300 of warm-up (50 under the
independent prior), where the paper keeps every tenth of 10,000; quantiles of so few draws make intervals
slightly narrow. HA is the array prior, SB the independent one, and AOLS and ASB the additive oracles.

The paper gives only the size of each term of its cubic, and not its shuffle. Ours uses every product of
orthogonal polynomials up to degree 3. With the same sizes but only the linear products, four data sets of
1,000 rows gave HA widths of 1.06 to 1.18, against 1.30 for our cubic and the paper's 1.04.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from replications import nhanes
from replications.array_fits import one_chain
from replications.harness import Row, Study, mean_and_error
from sanova.design.effects import decompose
from sanova.plotting import axes_grid, colour
from sanova.simulate.arrays import cross_classified, means_array

SIZES = (400, 1000, 5000, 10_000)
PATTERNS = ("consistent", "inconsistent", "independent", "additive")
# The paper keeps every 10th of 10,000 sweeps after 1,000. These chains keep 600 sweeps after the warm-up.
METHODS = {
    "HA": {"formula": "y ~ a * b * c", "prior": "array", "warmup": 300},
    "SB": {"formula": "y ~ a * b * c", "prior": "independent", "warmup": 50},
    "ASB": {"formula": "y ~ a + b + c", "prior": "independent", "warmup": 50},
}
LEAST_SQUARES = {"SB": "OLS", "ASB": "AOLS"}

Printed = tuple[float | None, ...]
INTERVALS: dict[tuple[str, str], dict[tuple[str, str], Printed]] = {
    ("Table 3", "consistent"): {
        ("coverage", "HA"): (0.94, 0.93, 0.94, 0.95),
        ("coverage", "SB"): (0.93, 0.95, 0.94, 0.95),
        ("width", "HA"): (1.55, 1.04, 0.49, 0.36),
        ("width", "SB"): (3.18, 2.32, 1.00, 0.70),
    },
    ("Table 4", "inconsistent"): {
        ("coverage", "HA"): (0.95, 0.95, 0.96, 0.96),
        ("coverage", "SB"): (0.94, 0.95, 0.95, 0.94),
        ("width", "HA"): (2.26, 1.56, 0.73, 0.53),
        ("width", "SB"): (2.98, 2.15, 0.98, 0.69),
    },
}
UNPRINTED = (None,) * len(SIZES)
RATIOS: dict[tuple[str, str], dict[tuple[str, str], Printed]] = {
    ("Table 5", "independent"): {
        ("SB", "OLS"): (0.59, 0.69, 0.93, 0.97),
        ("SB", "HA"): (0.78, 0.91, 0.97, 0.98),
    },
    ("Figure 8", "additive"): {
        ("HA", "AOLS"): (1.242, 1.186, 1.201, 1.174),
        ("HA", "ASB"): (1.25, 1.197, 1.203, 1.178),
        ("HA", "SB"): UNPRINTED,
    },
}
WINS: dict[tuple[str, str], dict[tuple[str, str], Printed]] = {
    ("Figure 4", "consistent"): {("SB", "OLS"): (1, 1, 0.96, 0.90), ("HA", "SB"): (1, 1, 1, 1)},
    ("Figure 7", "inconsistent"): {("SB", "OLS"): UNPRINTED, ("HA", "SB"): (1, 1, 1, 1)},
}


def run(study: Study) -> Iterator[Row]:
    sizes = SIZES[: study.size(len(SIZES), quick=1)]
    cases = {(pattern, rows): {"pattern": pattern, "rows": rows} for pattern in PATTERNS for rows in sizes}
    table = study.replicate(one_data_set, cases, study.size(50, quick=2), names=["pattern", "rows"])
    for measure, printed in ((_interval, INTERVALS), (_wins, WINS), (_ratio, RATIOS)):
        for (name, pattern), quantities in printed.items():
            for key, values in quantities.items():
                for rows, paper in zip(sizes, values, strict=False):
                    label, ours = measure(
                        table[(table["pattern"] == pattern) & (table["rows"] == rows)], *key
                    )
                    yield Row(name, f"{label}, n = {rows:,}", paper, *ours)
    for term in ("a", "ab", "abc"):
        own = table[(table["pattern"] == "consistent") & (table["rows"] == sizes[0])]
        for pair in (("SB", "OLS"), ("HA", "SB")):
            label, ours = _ratio(own, *pair, error=f"error in {term}")
            yield Row("Figure 5", f"{label}, term {term}, n = {sizes[0]:,}", None, *ours)
    study.save_figure(_plot_errors(table), "volfovsky-hoff-errors")
    yield from nhanes.rows(study)


def one_data_set(pattern: str, rows: int, seed: int) -> dict[str, float]:
    """Each method's average squared error, and its intervals' coverage and width."""
    # The paper shuffles its array once, and draws the independent one anew for each data set.
    truth = means_array(pattern, seed=seed if pattern == "independent" else 1)
    data = cross_classified(truth, rows, seed=seed)
    measures = {}
    for method, options in METHODS.items():
        if method == "ASB" and pattern != "additive":
            continue
        cells = one_chain(data=data, seed=seed, draws=600, thin=1, **options).summary()
        measures[f"{method} coverage"] = (
            (cells["lower"] < truth.ravel()) & (truth.ravel() < cells["upper"])
        ).mean()
        measures[f"{method} width"] = (cells["upper"] - cells["lower"]).mean()
        measures |= _errors(method, cells["mean"], truth)
        if method in LEAST_SQUARES:
            measures |= _errors(LEAST_SQUARES[method], cells["ols"], truth)
    return measures


def _errors(method: str, estimates: pd.Series, truth: np.ndarray) -> dict[str, float]:
    misses = estimates.to_numpy().reshape(truth.shape) - truth
    parts = {"": misses} | {
        f" in {'abc'[: len(axes)]}": part
        for axes, part in decompose(misses, 3, [(0,), (0, 1), (0, 1, 2)]).items()
    }
    return {f"{method} error{where}": float(np.mean(part**2)) for where, part in parts.items()}


def _interval(table: pd.DataFrame, measure: str, method: str) -> tuple[str, tuple[float, float]]:
    return f"{measure.capitalize()}, {method}", mean_and_error(table[f"{method} {measure}"])


def _wins(table: pd.DataFrame, one: str, other: str) -> tuple[str, tuple[float, float]]:
    return f"Share in which {one} beats {other}", mean_and_error(
        table[f"{one} error"] < table[f"{other} error"]
    )


def _ratio(
    table: pd.DataFrame, one: str, other: str, error: str = "error"
) -> tuple[str, tuple[float, float]]:
    """The ratio of mean errors, with the delta method's standard error."""
    above, below = table[f"{one} {error}"], table[f"{other} {error}"]
    ratio = float(above.mean() / below.mean())
    return f"Squared error, {one} / {other}", (
        ratio,
        mean_and_error((above - ratio * below) / below.mean())[1],
    )


def _plot_errors(table: pd.DataFrame) -> Any:
    panels = axes_grid(None, 1, len(PATTERNS), (11, 3.3), sharey=True)[0]
    for pattern, panel in zip(PATTERNS, panels, strict=True):
        means = table[table["pattern"] == pattern].groupby("rows").mean(numeric_only=True)
        for number, method in enumerate(("HA", "SB", "OLS", "AOLS")):
            panel.loglog(means[f"{method} error"], "o-", color=colour(number), markersize=4, label=method)
        panel.set(title=pattern.capitalize(), xlabel="Rows")
    panels[0].set_ylabel("Average squared error of the cell means")
    panels[-1].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return panels[0].figure
