"""What `collapse_levels` found, in the terms that its fit, plots and report share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sanova.collapse.core.tuning import Solution, Tuning
from sanova.collapse.spec import CollapseSpec
from sanova.design.model import Factor, Level


@dataclass(frozen=True)
class Outcome:
    """A solution with its labels. `CollapseFit` describes the members that it passes on."""

    spec: CollapseSpec
    tuning: Tuning
    solution: Solution
    seed: int | None

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.spec.design.factors

    @property
    def t(self) -> float:
        return float(self.solution.choice.bound)

    @cached_property
    def ols(self) -> np.ndarray:
        """The coefficients with no fusing."""
        return self.spec.coefficients(self.solution.path.values[-1])

    @cached_property
    def ranks(self) -> list[np.ndarray]:
        """For each factor, each level's group, numbered from the lowest effect."""
        ranks = []
        for span in self.spec.problem.layout.spans:
            _, first, group = np.unique(self.solution.group[span], return_index=True, return_inverse=True)
            ranks.append(np.argsort(np.argsort(self.solution.values[span][first], kind="stable"))[group])
        return ranks

    @property
    def groups(self) -> dict[str, list[list[Level]]]:
        groups = {}
        for factor, ranks in zip(self.factors, self.ranks, strict=True):
            groups[factor.name] = members = [list[Level]() for _ in range(ranks.max() + 1)]
            for level, rank in zip(factor.values, ranks, strict=True):
                members[rank].append(level)
        return groups

    @property
    def dropped(self) -> list[str]:
        return [name for name, groups in self.groups.items() if len(groups) == 1]

    @property
    def coef(self) -> pd.Series:
        return self._labelled(self.solution.values, "coef")

    @property
    def refit_coef(self) -> pd.Series:
        problem = self.spec.problem
        return self._labelled(problem.layout.least_squares(problem.response, self.solution.group), "refit")

    def summary(self) -> pd.DataFrame:
        levels, layout = slice(1, self.spec.spans[-1].stop), self.spec.problem.layout
        counts = [layout.level_counts[span] for span in layout.spans]
        return pd.DataFrame(
            {
                "factor": [factor.name for factor in self.factors for _ in factor.levels],
                "level": pd.Series([v for factor in self.factors for v in factor.values], dtype=object),
                "group": np.concatenate(self.ranks) + 1,
                "n": np.concatenate(counts).astype(int),
                "ols": self.ols[levels],
                "coef": self.coef.to_numpy()[levels],
                "refit": self.refit_coef.to_numpy()[levels],
            }
        )

    def _labelled(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(self.spec.coefficients(values), index=self.spec.names, name=name)
