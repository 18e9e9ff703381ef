"""A fit in words, for the terminal and the report."""

import numpy as np
import pandas as pd

from sanova.collapse.group_plot import MOST_ROWS, plot_groups
from sanova.collapse.outcome import Outcome
from sanova.collapse.plots import plot_path, plot_tuning
from sanova.errors import InputError, counted, listing
from sanova.report.blocks import Block, Figure, Section, Table, Text
from sanova.version import __version__

_MOST_GROUPS_LISTED = 12


def lead(outcome: Outcome) -> list[str]:
    """The size of the data, the weights, and how the bound was chosen."""
    full = outcome.solution.path.bound[-1]
    return [
        f"{counted(outcome.spec.problem.layout.n_rows, 'row')}, {_weights(outcome)} weights.",
        f"The bound t = {outcome.t:.4g} was {_how_chosen(outcome)}; least squares is at {full:.4g}.",
    ]


def group_lines(outcome: Outcome) -> list[str]:
    """A line for each factor, with its groups from the lowest effect to the highest."""
    lines = []
    for name, groups in outcome.groups.items():
        listed = " ".join(f"{{{listing(group)}}}" for group in groups[:_MOST_GROUPS_LISTED])
        more = f" and {len(groups) - _MOST_GROUPS_LISTED:,} more" * (len(groups) > _MOST_GROUPS_LISTED)
        lines.append(f"{name}: {'dropped' if len(groups) == 1 else listed + more}")
    return lines


def sections(outcome: Outcome) -> list[Section]:
    """The body of the report."""
    effects = (
        "Effects sum to zero within each factor. ols fuses nothing; coef is shrunk by the bound; refit is "
        "least squares on the chosen groups."
    )
    path = (
        "At t = 0 all levels are fused, and at the right edge none is. The dashed line is the bound that was "
        "used, and the colours are its groups."
    )
    return [
        Section("Groups", _group_blocks(outcome)),
        Section(
            "Effects",
            [Table(outcome.summary(), effects), Table(_unpenalised(outcome), "These are not penalised.")],
        ),
        Section(
            "The path",
            [
                Figure(plot_path(outcome, None, None), path),
                Figure(plot_tuning(outcome, None), "The choice of bound."),
            ],
        ),
        Section("Methods", [Text(_methods(outcome), quoted=True)]),
    ]


def _group_blocks(outcome: Outcome) -> list[Block]:
    dropped = (
        f"Dropped, with no effect left: {listing(outcome.dropped)}."
        if outcome.dropped
        else "No factor was dropped."
    )
    caution = "Levels in one group were not told apart by these data, which does not prove them equal."
    blocks: list[Block] = [Text(f"{dropped} {caution}"), Table(_group_table(outcome))]
    for name, regions in outcome.spec.regions.items():
        if regions.areas.shapes is not None:
            from sanova.collapse.region_plot import plot_regions

            blocks.append(
                Figure(
                    plot_regions(outcome, name, None),
                    "Only neighbours can fuse. Numbers are the table's groups.",
                )
            )
    small = [factor.name for factor in outcome.factors if len(factor.levels) <= MOST_ROWS]
    choices: list[str | None] = [None] if len(small) == len(outcome.factors) else list(small)
    return blocks + [_groups_figure(outcome, factor) for factor in choices]


def _groups_figure(outcome: Outcome, factor: str | None) -> Figure:
    caption = "Each line joins the levels of one group, with the highest effects at the top."
    try:
        return Figure(
            plot_groups(outcome, factor, (0.95, 0.65), None), f"{caption} Tukey's groups can overlap."
        )
    except InputError:
        return Figure(
            plot_groups(outcome, factor, (), None), f"{caption} An exact fit allows no Tukey's test."
        )


def _group_table(outcome: Outcome) -> pd.DataFrame:
    levels = outcome.summary()
    rows = []
    for factor, ranks in zip(outcome.factors, outcome.ranks, strict=True):
        own, names = levels[levels["factor"] == factor.name], np.array(factor.levels, dtype=object)
        if regions := outcome.spec.regions.get(factor.name):
            names = np.array([regions.areas.label(at) for at in regions.positions], dtype=object)
        for rank in range(ranks.max() + 1):
            group = own[ranks == rank]
            members = listing(names[ranks == rank], most=8)
            rows.append((factor.name, rank + 1, group["n"].sum(), *group[["coef", "refit"]].iloc[0], members))
    return pd.DataFrame(rows, columns=["factor", "group", "n", "coef", "refit", "levels"])


def _unpenalised(outcome: Outcome) -> pd.DataFrame:
    table = pd.DataFrame(
        {"term": outcome.spec.names, "coef": outcome.coef.to_numpy(), "refit": outcome.refit_coef.to_numpy()}
    )
    return table.drop(index=range(1, outcome.spec.spans[-1].stop))


def _weights(outcome: Outcome) -> str:
    return "adaptive" if outcome.spec.problem.adaptive else "standard"


def _how_chosen(outcome: Outcome) -> str:
    tuning, seed = outcome.tuning, outcome.seed
    return {
        "given": "given",
        "cv": f"chosen by {tuning.folds}-fold cross-validation (seed {seed})",
        "fsr": f"chosen for an estimated false selection rate of {100 * tuning.rate:g}% (seed {seed})",
    }.get(tuning.rule, f"chosen by {tuning.rule.upper()}")


def _methods(outcome: Outcome) -> str:
    spec = outcome.spec
    sentences = [
        f"Levels of {listing(outcome.groups)} were collapsed by CAS-ANOVA (Bondell and Reich 2007) with "
        f"{_weights(outcome)} weights, in sanova {__version__}.",
        f"The bound on the differences, {outcome.t:.4g}, was {_how_chosen(outcome)}.",
        *(f"Only adjacent levels of {name} could fuse." for name in spec.adjacent),
        *(f"Only neighbouring areas of {name} could fuse." for name in spec.regions),
    ]
    if covariates := listing(covariate.name for covariate in spec.design.covariates):
        sentences.append(f"The model adjusted for {covariates}, without penalty.")
    return " ".join(sentences)
