"""Small maps, and fits to them."""

import warnings

import numpy as np
import pandas as pd

import sanova

# The chance that a correct sampler fails one Monte Carlo test.
FALSE_ALARM = 0.001


def lattice_pairs(rows, columns):
    name = "a{:03d}".format
    across = [(i, i + 1) for i in range(rows * columns) if (i + 1) % columns]
    down = [(i, i + columns) for i in range((rows - 1) * columns)]
    return [(name(i), name(j)) for i, j in across + down]


def lattice(rows=4, columns=4):
    return sanova.Areas.from_pairs(lattice_pairs(rows, columns))


def archipelago():
    """A mainland of 12, a chain of 3, and a lone island."""
    pairs = [*lattice_pairs(3, 4), ("b0", "b1"), ("b1", "b2")]
    return sanova.Areas.from_pairs(pairs, ids=[*sorted({area for pair in pairs for area in pair}), "c0"])


def laplacian(areas):
    position = {area: number for number, area in enumerate(areas.ids)}
    matrix = np.zeros((len(position), len(position)))
    for one, other in areas.pairs.itertuples(index=False):
        matrix[position[one], position[other]] = matrix[position[other], position[one]] = -1
    return matrix - np.diag(matrix.sum(axis=1))


def counts_on(areas, seed=0):
    size = np.random.default_rng(seed).uniform(0.5, 2, (len(areas.ids), 1))
    expected = pd.DataFrame(size * [60, 20, 8], index=list(areas.ids), columns=["lung", "skin", "lip"])
    table = sanova.simulate.disease_map(areas, expected, tau=[3, 20, 20], seed=seed)
    return table.assign(disease=table["disease"].astype(str))


def fit(data, areas, **options):
    """A short fit, which may not have converged."""
    columns = {"area": "area", "cases": "cases", "disease": "disease", "expected": "expected"}
    settings = {"seed": 1, "chains": 2, "draws": 100, "thin": 1, "warmup": 100}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sanova.ConvergenceWarning)
        return sanova.smooth_map(data, areas, **(columns | settings | options))


def published(folder):
    counts = pd.read_csv(folder / "counts.csv", dtype={"id": str})
    return counts, sanova.Areas.from_file(folder / "map.gpkg", id="id").with_pairs(folder / "neighbours.csv")
