"""What rates need of a model: the draws of its cells, a block at a time."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray


class CellRates(Protocol):
    """The draws of every cell's rate. A national table's would not fit in memory, so they come in blocks."""

    @property
    def chains(self) -> int: ...

    @property
    def draws(self) -> int:
        """In each chain."""

    def block(self, draws: slice, areas: NDArray[np.intp]) -> NDArray[np.float32]:
        """Cases per person, as (draw, area, the table's other dimensions).

        `draws` counts through one chain after another. A cell's draw is the same in whichever block it is
        asked for, except that a slice with a step may have other draws of the cells' own variation.
        The caller may overwrite the result, and threads may call at once.
        """
