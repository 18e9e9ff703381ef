"""A map of four areas, and small tables to lay out on it."""

from types import SimpleNamespace

import pandas as pd

from sanova.counts.expected.build import read_relative_counts
from sanova.counts.request import CountRequest

IDS = ("01007", "01001", "01005", "01003")


def counts(**columns):
    """One disease, in the map's order."""
    return pd.DataFrame({"id": IDS, "cases": [0, 10, 20, 30], "pop": [1000, 2000, 3000, 4000]} | columns)


def with_rows(table, *rows):
    return pd.concat([table, pd.DataFrame(rows, columns=table.columns)], ignore_index=True)


def by_age():
    """Pooled rates are 0.001 among the young and 0.02 among the old."""
    young = counts(age="young", cases=[0, 2, 3, 5])
    old = counts(age="old", cases=[10, 5, 3, 2], pop=[400, 300, 200, 100])
    return pd.concat([young, old], ignore_index=True)


def prepare(table, ids=IDS, **arguments):
    defaults = {"area": "id", "cases": "cases"}
    if not {"expected", "family"} & set(arguments):
        defaults["population"] = "pop"
    return read_relative_counts(table, SimpleNamespace(ids=ids), CountRequest(**defaults | arguments))[0]


def notes(data):
    return " ".join(data.notes)
