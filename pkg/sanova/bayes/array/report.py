"""The sections of an array fit's HTML report."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from sanova.bayes.array.estimates import mean_correlation
from sanova.bayes.array.specification import Specification
from sanova.errors import listing
from sanova.priors import Gamma, Wishart
from sanova.report.blocks import Block, Figure, Section, Table, Text

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Plot


def cell_means(summary: pd.DataFrame, interactions: "dict[str, Plot]", moved: "Plot") -> Section:
    blocks: list[Block] = [
        Figure(
            plot,
            f"Mean {name} by least squares, and smoothed. Lines that are not parallel show an interaction.",
        )
        for name, plot in interactions.items()
    ]
    shrinkage = "How far each estimate moved. Small cells borrow most from the others."
    table = "ols is the least-squares estimate; mean is the smoothed one, with its 95% interval."
    return Section("Cell means", [*blocks, Figure(moved, shrinkage), Table(summary, table)])


def effects(estimates: pd.DataFrame, plot: "Plot") -> Section:
    caption = "Main effects, with 95% intervals: each level's distance from the mean of all cells."
    table = "Effects sum to zero along each factor, and add up to the cell means."
    return Section("Effects", [Figure(plot, caption), Table(estimates, table)])


def correlations(plot: "Plot") -> Section:
    caption = (
        "Red levels tend to have similar effects in every term that holds the factor; blue ones, opposite."
    )
    return Section("Which levels are alike", [Figure(plot, caption)])


def errors(posterior: xr.Dataset, spec: Specification) -> Section:
    names, draws = spec.design.response_names, posterior["error_covariance"].values
    columns = {"response": names, "sd": np.sqrt(np.diagonal(draws, axis1=2, axis2=3)).mean(axis=(0, 1))}
    if len(names) > 1:
        columns |= {
            f"correlation with {name}": row for name, row in zip(names, mean_correlation(draws), strict=True)
        }
    blocks: list[Block] = [Table(pd.DataFrame(columns), "The spread of rows about their cell's mean.")]
    if spec.response_covariance:
        across = pd.DataFrame(mean_correlation(posterior["response_covariance"].values), columns=names)
        across.insert(0, "response", names, allow_duplicates=True)
        blocks.append(Table(across, "The correlation of the effects across responses."))
    return Section("Variation within cells", blocks)


def methods(spec: Specification, priors: dict[str, Any], sampling: str) -> Section:
    prior = (
        "a hierarchical array prior, in which a factor's terms share one covariance between its levels"
        if spec.prior == "array"
        else "independent normal priors, with a variance for each term"
    )
    sentences = [
        f"We fitted the normal linear model {spec.design.formula} with {prior} (Volfovsky and Hoff 2014).",
        f"The covariance of {listing(spec.ar1)} was first-order autoregressive." if spec.ar1 else "",
        "Effects were correlated across responses." if spec.response_covariance else "",
        f"Posterior means and equal-tailed 95% intervals came from sanova: {sampling}",
    ]
    named = {"(mean)": priors["mean_prior"], **priors["term_priors"], "(errors)": priors["error_prior"]}
    named |= {"(across responses)": priors["response_prior"]} if spec.response_covariance else {}
    table = pd.DataFrame({"term": list(named), "prior": [_describe(prior) for prior in named.values()]})
    caption = (
        "Gamma and Wishart priors are on precisions. By default they match the least-squares magnitudes."
    )
    return Section("Methods", [Text(" ".join(filter(None, sentences)), quoted=True), Table(table, caption)])


def _describe(prior: Any) -> str:
    if isinstance(prior, list):
        return "; ".join(map(_describe, prior))
    if isinstance(prior, Gamma):
        return f"Gamma(shape {prior.shape:.3g}, rate {prior.rate:.3g})"
    if isinstance(prior, Wishart):
        matrix = "r" if np.ndim(prior.r) == 0 else "r with diagonal"
        return f"Wishart({matrix} {_numbers(np.diagonal(np.atleast_2d(prior.r)))}; df {prior.df:g})"
    return f"Normal(mean {_numbers(prior[0])}; sd {_numbers(prior[1])})"


def _numbers(values: Any) -> str:
    return listing(f"{value:.3g}" for value in np.ravel(values))
