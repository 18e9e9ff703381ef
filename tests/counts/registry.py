"""An invented registry, with Poisson counts and uneven populations."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from sanova.counts.build import read_counts
from sanova.counts.request import CountRequest

IDS = tuple(f"88{number:03}" for number in range(1, 13))
MAP = SimpleNamespace(ids=IDS[::-1])
AGES = ("0-14", "15-44", "45-64", "65+")
SEXES = ("F", "M")


def registry(rate=0.002, seed=1, ids=IDS, **levels):
    """A row for each area and each combination of the levels. A column `site` shares its populations."""
    random = np.random.default_rng(seed)
    table = pd.MultiIndex.from_product([ids, *levels.values()], names=["id", *levels]).to_frame(index=False)
    people = table.groupby([name for name in table if name != "site"]).ngroup()
    table["pop"] = random.integers(2_000, 30_000, people.max() + 1)[people]
    table["cases"] = random.poisson(rate * table["pop"])
    return table


def with_total(table, column, label, parts=None):
    """The table with one more level in a column, which adds up the others or some of them."""
    rows = table if parts is None else table[table[column].isin(parts)]
    keys = [name for name in table if name not in (column, "cases", "pop")]
    sums = {"cases": "sum", "pop": "max" if column == "site" else "sum"}
    total = rows.groupby(keys).agg(sums).reset_index() if keys else rows.agg(sums).to_frame().T
    return pd.concat([table, total.assign(**{column: label})], ignore_index=True)


def hide(table, below=10, mark="*"):
    """Counts of 1 or more, and below a limit, replaced by a mark."""
    return table.assign(cases=[mark if 0 < count < below else count for count in table["cases"]])


def read(table, areas=MAP, **arguments):
    """The columns `age`, `sex`, `year` and `site` play their parts if the table has them."""
    parts = {"area": "id", "age": "age", "by": "sex", "time": "year", "disease": "site", "population": "pop"}
    found = {part: column for part, column in parts.items() if column in table}
    return read_counts(table, areas, CountRequest(**{"cases": "cases"} | found | arguments))


def assert_same_counts(first, second):
    assert first.labels == second.labels
    for grid in ("low", "high", "population"):
        np.testing.assert_array_equal(getattr(first, grid), getattr(second, grid))


def notes(table):
    return " ".join(table.notes)
