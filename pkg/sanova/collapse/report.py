"""A fit in words, for the terminal and the report."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sanova.errors import InputError, counted, listing
from sanova.report.blocks import Block, Figure, Section, Table, Text

if TYPE_CHECKING:
    from sanova.collapse.fit import CollapseFit

_MOST_GROUPS_LISTED = 12


def lead(fit: "CollapseFit") -> list[str]:
    """The size of the data, the weights, and how the bound was chosen."""
    full = fit._solution.path.bound[-1]
    return [
        f"{counted(fit._layout.n_rows, 'row')}, {_weights(fit)} weights.",
        f"The bound t = {fit.t:.4g} was {_how_chosen(fit)}; least squares is at {full:.4g}.",
    ]


def group_lines(fit: "CollapseFit") -> list[str]:
    """A line for each factor, with its groups from the lowest effect to the highest."""
    lines = []
    for name, groups in fit.groups.items():
        listed = " ".join(f"{{{listing(group)}}}" for group in groups[:_MOST_GROUPS_LISTED])
        more = f" and {len(groups) - _MOST_GROUPS_LISTED:,} more" * (len(groups) > _MOST_GROUPS_LISTED)
        lines.append(f"{name}: {'dropped' if len(groups) == 1 else listed + more}")
    return lines


def sections(fit: "CollapseFit") -> list[Section]:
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
        Section("Groups", _group_blocks(fit)),
        Section(
            "Effects", [Table(fit.summary(), effects), Table(_unpenalised(fit), "These are not penalised.")]
        ),
        Section(
            "The path", [Figure(fit.plot_path(), path), Figure(fit.plot_tuning(), "The choice of bound.")]
        ),
        Section("Methods", [Text(_methods(fit), quoted=True)]),
    ]


def _group_blocks(fit: "CollapseFit") -> list[Block]:
    from sanova.collapse.group_plot import MOST_ROWS

    dropped = (
        f"Dropped, with no effect left: {listing(fit.dropped)}." if fit.dropped else "No factor was dropped."
    )
    caution = "Levels in one group were not told apart by these data, which does not prove them equal."
    blocks: list[Block] = [Text(f"{dropped} {caution}"), Table(_group_table(fit))]
    for name, regions in fit._spec.regions.items():
        if regions.areas.shapes is not None:
            blocks.append(
                Figure(fit.plot_map(name), "Only neighbours can fuse. Numbers are the table's groups.")
            )
    small = [factor.name for factor in fit._factors if len(factor.levels) <= MOST_ROWS]
    choices: list[str | None] = [None] if len(small) == len(fit._factors) else list(small)
    return blocks + [_groups_figure(fit, factor) for factor in choices]


def _groups_figure(fit: "CollapseFit", factor: str | None) -> Figure:
    caption = "Each line joins the levels of one group, with the highest effects at the top."
    try:
        return Figure(fit.plot_groups(factor), f"{caption} Tukey's groups can overlap.")
    except InputError:
        return Figure(fit.plot_groups(factor, tukey=()), f"{caption} An exact fit allows no Tukey's test.")


def _group_table(fit: "CollapseFit") -> pd.DataFrame:
    levels = fit.summary()
    rows = []
    for factor, ranks in zip(fit._factors, fit._ranks, strict=True):
        own, names = levels[levels["factor"] == factor.name], np.array(factor.levels, dtype=object)
        if regions := fit._spec.regions.get(factor.name):
            names = np.array([regions.areas.label(at) for at in regions.positions], dtype=object)
        for rank in range(ranks.max() + 1):
            group = own[ranks == rank]
            members = listing(names[ranks == rank], most=8)
            rows.append((factor.name, rank + 1, group["n"].sum(), *group[["coef", "refit"]].iloc[0], members))
    return pd.DataFrame(rows, columns=["factor", "group", "n", "coef", "refit", "levels"])


def _unpenalised(fit: "CollapseFit") -> pd.DataFrame:
    table = pd.DataFrame(
        {"term": fit._spec.names, "coef": fit.coef.to_numpy(), "refit": fit.refit_coef.to_numpy()}
    )
    return table.drop(index=range(1, fit._spec.spans[-1].stop))


def _weights(fit: "CollapseFit") -> str:
    return "adaptive" if fit._spec.problem.adaptive else "standard"


def _how_chosen(fit: "CollapseFit") -> str:
    tuning = fit._tuning
    return {
        "given": "given",
        "cv": f"chosen by {tuning.folds}-fold cross-validation (seed {fit.seed})",
        "fsr": f"chosen for an estimated false selection rate of {100 * tuning.rate:g}% (seed {fit.seed})",
    }.get(tuning.rule, f"chosen by {tuning.rule.upper()}")


def _methods(fit: "CollapseFit") -> str:
    from sanova import __version__

    spec = fit._spec
    sentences = [
        f"Levels of {listing(fit.groups)} were collapsed by CAS-ANOVA (Bondell and Reich 2007) with "
        f"{_weights(fit)} weights, in sanova {__version__}.",
        f"The bound on the differences, {fit.t:.4g}, was {_how_chosen(fit)}.",
        *(f"Only adjacent levels of {name} could fuse." for name in spec.adjacent),
        *(f"Only neighbouring areas of {name} could fuse." for name in spec.regions),
    ]
    if covariates := listing(covariate.name for covariate in spec.design.covariates):
        sentences.append(f"The model adjusted for {covariates}, without penalty.")
    return " ".join(sentences)
