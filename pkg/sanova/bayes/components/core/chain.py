"""The Markov chain for a `System`: cheap sweeps, and now and then a draw of all coefficients at once."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from sanova.bayes.components.core.kernel import FLAT, Exchanges, sweep
from sanova.bayes.components.core.system import System, lay_out_exchanges

_MOST_JOINT_COEFFICIENTS = 1500
# Costs in visits to one sparse entry: of a joint draw's Python, and of drawing one variance.
_JOINT_OVERHEAD = 60_000
_VARIANCE_COST = 1500


class _Chain:
    def __init__(
        self, system: System, exchanges: Exchanges, gram: np.ndarray | None, rng: np.random.Generator
    ) -> None:
        self.system, self.exchanges, self.gram, self.rng = system, exchanges, gram, rng
        self.size = system.matrix.shape[1]
        self.state = np.concatenate([np.zeros(self.size), system.response])
        self.variances = np.exp(rng.standard_normal(len(system.sizes) + 1))
        # A flat group's variance is never drawn; if it differed between chains it would look stuck.
        self.variances[system.priors.kind == FLAT] = 1
        self.n_rows = np.array([float(system.n_rows)])
        self.scores = system.matrix.T @ system.response
        self.period = math.inf if gram is None else _joint_period(self.size, exchanges)
        self.until_joint = self.period

    def tune(self, last: bool) -> None:
        """Slice and Gibbs steps have nothing to tune."""

    def sample(self, draws: int, thin: int) -> dict[str, np.ndarray]:
        coefficients, variances = np.empty((draws, self.size)), np.empty((draws, len(self.variances)))
        for draw in range(draws):
            self._advance(thin)
            coefficients[draw], variances[draw] = self.state[: self.size], self.variances
        return {"coefficients": coefficients, "variances": variances}

    def _advance(self, sweeps: int) -> None:
        system = self.system
        while sweeps:
            step = int(min(sweeps, self.until_joint))
            fixed = (system.priors, self.exchanges, self.size, self.n_rows, system.within)
            sweep(self.rng, self.state, self.variances, *fixed, step)
            sweeps -= step
            self.until_joint -= step
            if not self.until_joint:
                self._draw_jointly()
                self.until_joint = self.period

    def _draw_jointly(self) -> None:
        """Free the terms that empty cells or unequal counts tie together."""
        system, error = self.system, self.variances[-1]
        flat = np.repeat(system.priors.kind[:-1] == FLAT, system.sizes)
        # In units of each prior's standard deviation, a variance of 0 needs no case of its own.
        units = np.where(flat, 1.0, np.sqrt(np.repeat(self.variances[:-1], system.sizes) / error))
        precision = np.outer(units, units) * self.gram
        precision.flat[:: self.size + 1] += ~flat
        root, failed = lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
        if failed:  # Skipping is valid, since it depends on the variances alone.
            return
        half = lapack.dtrtrs(root, units * self.scores, lower=True)[0]
        half += math.sqrt(error) * self.rng.standard_normal(self.size)
        self.state[: self.size] = units * lapack.dtrtrs(root, half, lower=True, trans=1)[0]
        self.state[self.size :] = system.response - system.matrix @ self.state[: self.size]


def _joint_period(size: int, exchanges: Exchanges) -> int:
    """The sweeps between joint draws for which the two cost about the same."""
    entries = len(exchanges.images.values) + len(exchanges.axes.values)
    sweep_cost = 2 * entries + _VARIANCE_COST * len(exchanges.parent)
    return math.ceil((_JOINT_OVERHEAD + 4 * size**2 + size**3 / 50) / sweep_cost)


def chain_maker(system: System, *, orthogonal: bool = False) -> Callable[[np.random.Generator], _Chain]:
    """What `run_chains` needs. The groups of an `orthogonal` system gain nothing from joint draws."""
    exchanges = lay_out_exchanges(system)
    gram = None
    if not orthogonal and system.matrix.shape[1] <= _MOST_JOINT_COEFFICIENTS:
        gram = (system.matrix.T @ system.matrix).toarray()
    return lambda rng: _Chain(system, exchanges, gram, rng)
