"""A count table in the plain types that a saved fit holds."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from sanova.counts.table import CountTable, Covariate, HiddenTotal


def to_state(table: CountTable) -> dict[str, Any]:
    """The totals go into three arrays, since a national table may have a hundred thousand."""
    state = {field.name: getattr(table, field.name) for field in fields(CountTable)}
    del state["private_notes"]
    state["labels"], state["headers"] = dict(table.labels), dict(table.headers)
    state["covariates"] = [dict(vars(each)) for each in table.covariates]
    state["totals"] = {
        "cells": np.concatenate([np.zeros(0, dtype=np.int64), *(each.cells for each in table.totals)]),
        "sizes": np.array([len(each.cells) for each in table.totals], dtype=np.int64),
        "totals": np.array([each.total for each in table.totals], dtype=float),
    }
    return state


def from_state(state: Mapping[str, Any]) -> CountTable:
    """The table that `to_state` was given."""
    saved = state["totals"]
    cells = np.split(saved["cells"], np.cumsum(saved["sizes"])[:-1])
    parts = {
        "covariates": tuple(Covariate(**each) for each in state["covariates"]),
        "totals": tuple(map(HiddenTotal, cells, saved["totals"].tolist())),
    }
    return CountTable(**{**state, **parts})
