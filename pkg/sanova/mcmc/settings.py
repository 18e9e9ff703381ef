"""The sampling arguments that every Bayesian model takes."""

import math
from dataclasses import dataclass

import numpy as np

from sanova.errors import InputError, checked_whole
from sanova.memory import require_memory

# Each is hundreds of times what any model needs. The sweeps are those of one chain.
_MOST = {"chains": 1_000, "thin": 100_000, "warmup": 10_000_000}
_MOST_SWEEPS = 100_000_000


@dataclass(frozen=True)
class Sampling:
    """How long to sample. Where `thin` or `warmup` is None the runner chooses it.

    A missing seed is drawn here and kept, so that any fit can be repeated.
    """

    seed: int | None = None
    chains: int = 4
    draws: int = 1000
    thin: int | None = None
    warmup: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.seed is None:
            object.__setattr__(self, "seed", int(np.random.default_rng().integers(2**31)))
        for name, least in (("seed", 0), ("chains", 1), ("draws", 4), ("thin", 1), ("warmup", 0)):
            value = getattr(self, name)
            if value is None and name in ("thin", "warmup"):
                continue
            value = checked_whole(name, value, least)
            if value > _MOST.get(name, math.inf):
                raise InputError(
                    f"{name} can be at most {_MOST[name]:,}. Leave it out to have the usual value."
                )
            object.__setattr__(self, name, value)
        if self.draws * (self.thin or 1) > _MOST_SWEEPS:
            require_memory(
                4.0 * self.chains * min(self.draws, 10**18), "Keeping so many draws", "Keep fewer."
            )
            raise InputError(
                f"draws × thin can be at most {_MOST_SWEEPS:,} sweeps of a chain, which already take hours. "
                "Lower them, or leave thin out to have it chosen while sampling."
            )


def chain_generators(sampling: Sampling) -> list[np.random.Generator]:
    """One independent stream for each chain."""
    seeds = np.random.SeedSequence(sampling.seed).spawn(sampling.chains)
    return [np.random.default_rng(seed) for seed in seeds]
