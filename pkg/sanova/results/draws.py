"""Summaries of posterior draws, from one sort of each quantity."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sanova.errors import counted, listing, require_probability, warn
from sanova.mcmc.columns import by_blocks, sorted_quantile

if TYPE_CHECKING:
    import xarray as xr


def summarize(draws: ArrayLike, *, level: float = 0.95, threshold: ArrayLike | None = None) -> pd.DataFrame:
    """One row for each quantity of a (chain, draw, ...) array, in C order.

    The columns are `mean`, `sd`, `median`, and the equal-tailed `lower` and `upper`. With a `threshold`,
    a number or an array that broadcasts to the quantities, `p_exceeds` is the share of draws above it.
    """
    require_probability("level", level)
    values = np.asarray(draws)
    names = ["mean", "sd", "median", "lower", "upper"] + ([] if threshold is None else ["p_exceeds"])
    limits = None if threshold is None else _limits(threshold, values)

    def measure(block: NDArray[np.floating], where: slice) -> NDArray[np.float64]:
        ordered = block.reshape(len(block), -1)
        ordered.sort(axis=1)
        quantiles = [sorted_quantile(ordered, point) for point in (0.5, (1 - level) / 2, (1 + level) / 2)]
        wide = ordered.astype(float, copy=False)
        exceeds = [] if limits is None else [_share_above(wide, limits[where])]
        undefined = np.isnan(wide[:, -1])
        mean = wide.mean(axis=1)
        wide -= mean[:, None]
        sd = np.sqrt(np.vecdot(wide, wide) / (wide.shape[1] - 1))
        return np.where(undefined, np.nan, [mean, sd, *quantiles, *exceeds])

    return pd.DataFrame(by_blocks(measure, values, len(names)).reshape(len(names), -1).T, columns=names)


def warn_of_unstable_means(summary: pd.DataFrame, cells: pd.DataFrame) -> None:
    """Warn of the rows of `summarize` whose mean rests on a few extreme draws. `cells` labels the rows.

    A normal distribution's standard deviation is a quarter of the width of its 95% interval. It reaches
    the whole width only where the tail is so heavy that another seed gives quite another mean.
    """
    spread = summary["upper"] - summary["lower"]
    unstable = (summary["median"].notna() & (spread > 0) & ~(summary["sd"] <= spread)).to_numpy()
    if unstable.any():
        names = listing(("/".join(map(str, row)) for row in cells[unstable].to_numpy()), most=5)
        warn(
            f"The draws cannot estimate the mean and sd of {counted(int(unstable.sum()), 'cell')} ({names}): "
            "with so few data, a few extreme draws decide them. Use the median and the interval."
        )


def exceedance(draws: ArrayLike, threshold: ArrayLike) -> NDArray[np.float64]:
    """The share of the draws of each quantity that lie above the threshold, in the quantities' shape."""
    values = np.asarray(draws)
    limits = _limits(threshold, values)
    shares = by_blocks(
        lambda block, where: _share_above(block.reshape(len(block), -1), limits[where]), values, 1
    )
    return shares[0]


def labels(variable: "xr.DataArray") -> pd.DataFrame:
    """The coordinates of each quantity of a posterior variable, in the order of `summarize`."""
    dims = variable.dims[2:]
    positions = np.indices(variable.shape[2:]).reshape(len(dims), -1) if dims else ()
    columns = {dim: variable.get_index(dim).take(at) for dim, at in zip(dims, positions, strict=True)}
    return pd.DataFrame(columns, index=None if dims else range(1))


def _limits(threshold: ArrayLike, draws: NDArray) -> NDArray[np.float64]:
    return np.broadcast_to(np.asarray(threshold, float), draws.shape[2:]).ravel()


def _share_above(rows: NDArray[np.floating], limits: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.array([np.count_nonzero(row) for row in rows > limits[:, None]]) / rows.shape[1]
