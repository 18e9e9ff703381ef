"""Seeded random designs."""

from itertools import product

import numpy as np
import pandas as pd

KINDS = ("balanced", "unbalanced", "nested", "empty cells", "covariates")
_NAMES = ["class", "age group", "a:b", "if", "weight (kg)", "x$y", "région", 'say "no"', "v2", "y"]
_LEVELS = ["0-4", "5-9", "a:b", "NA", "it's", "$1$", "Zoë", "TRUE"]


def random_design(seed):
    """The right side of a formula, and a table with the responses `yield`, `y 2` and `y3`."""
    rng = np.random.default_rng(seed)
    kind, n_factors = KINDS[seed % 5], 1 + seed // 5 % 4
    if kind in ("nested", "empty cells"):
        n_factors = max(n_factors, 2)
    shape = rng.integers(2, (8, 5, 4, 3)[n_factors - 1] + 1, n_factors)
    cells = np.array(list(product(*map(range, shape))))
    counts = np.full(len(cells), 3) if kind == "balanced" else rng.integers(2, 7, len(cells))
    if kind == "empty cells":
        # The first and last cells stay, so that each factor keeps two levels.
        counts[rng.choice(np.arange(1, len(cells) - 1), max(1, len(cells) // 5), replace=False)] = 0
    if kind == "covariates":
        counts += 4
    codes = rng.permutation(cells.repeat(counts, axis=0))
    names = rng.choice(_NAMES, n_factors, replace=False).tolist()
    table = pd.DataFrame(
        {name: rng.permutation(_LEVELS)[own] for name, own in zip(names, codes.T, strict=True)}
    )
    if kind == "nested" and n_factors == 2 and rng.random() < 0.7:
        table[names[1]] += table[names[0]]
    table["dose mg"], table["z"] = rng.gamma(9, 5, len(table)), rng.normal(size=len(table))
    for response in ("yield", "y 2", "y3"):
        signal = rng.normal(size=shape)[tuple(codes.T)] * rng.choice([0, 0.5, 3]) + 0.3 * table["z"]
        table[response] = (signal + rng.normal(rng.normal(0, 20), size=len(table))) * 10.0 ** rng.integers(
            -3, 4
        )
    return _right_side(rng, kind, [f"`{name}`" for name in names]), table


def _right_side(rng, kind, names):
    crossed, additive = " * ".join(names), " + ".join(names)
    if kind == "nested":
        return rng.choice([" / ".join(names), " * ".join([f"({names[0]} / {names[1]})", *names[2:]])])
    side = rng.choice([crossed, crossed, additive, f"({additive})^2" if names[1:] else additive])
    if kind == "covariates":
        side = rng.choice(
            ["log(dose mg) + {}", "{} + z + I(z^2)", "{} + z * " + names[0], "dose mg * z + {}"]
        ).format(side)
    return side + (" - 1" if rng.random() < 0.1 else "")


def visits(seed, *, groups=(5, 7, 6), a=3, b=1, lost=0.0):
    """Subjects in groups `g`, each measured at every level of `a` and `b`, but for a share that is lost."""
    rng = np.random.default_rng(seed)
    group = np.repeat(range(len(groups)), groups)
    subject, first, second = np.indices((len(group), a, b)).reshape(3, -1)
    own = rng.normal(size=(len(group), a)).cumsum(axis=1)[subject, first]
    table = pd.DataFrame(
        {
            "id": [f"s{at:02}" for at in subject],
            "g": [f"g{at}" for at in group[subject]],
            "a": [f"a{at}" for at in first],
            "b": [f"b{at}" for at in second],
            "age": rng.normal(50, 10, len(group))[subject],
            "x": rng.normal(size=len(subject)),
            "y": 20 + own + 0.4 * first * group[subject] + rng.normal(size=len(subject)),
        }
    )
    return table.sample(frac=1 - lost, random_state=seed).reset_index(drop=True)


def for_r(table):
    return {name: list(column) for name, column in table.items()}
