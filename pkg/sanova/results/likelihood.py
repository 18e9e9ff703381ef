"""A fit's pointwise likelihood, as model comparison and ArviZ need it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Reduction = Callable[[NDArray[np.float64], slice], Any]


class Likelihood(NamedTuple):
    """The log likelihood itself can be too large to hold, so it is only offered block by block.

    Attributes:
        observed: One value, or one row, for each observation.
        fingerprint: Equal for two fits only if their observations are the same, in the same order.
        labels: Columns that tell a user which observation each row is.
        over_blocks: Applies a function to each (chain, draw, observation) block and its place, in threads.
    """

    observed: NDArray[np.floating]
    fingerprint: Callable[[], str]
    labels: Callable[[], pd.DataFrame]
    over_blocks: Callable[[Reduction], list[Any]]
