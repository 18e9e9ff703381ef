"""Refuse counts that their denominators cannot explain, or that bound no rate."""

from dataclasses import replace

import numpy as np

from sanova.counts.columns import Columns
from sanova.counts.records import Notes, Records, combine
from sanova.errors import InputError, listing


def check_denominators(records: Records, columns: Columns, family: str, notes: Notes) -> Records:
    """Also caps suppressed counts at the trials, and leaves out groups that have no population anywhere."""
    given = records.expected is not None
    if not given:
        records = _without_unpopulated(records, notes)
    values = records.expected if given else records.population
    assert values is not None
    column = "Column " + " or ".join(map(repr, dict.fromkeys(columns.expected or columns.population)))
    if not given and columns.population_table:
        column = f"The population in {columns.population_table.name}"
    if (gaps := records.has_count & np.isnan(values)).any():
        raise InputError(
            f"{column} is missing beside a count in {records.where(gaps)}. "
            "Fill it in, or empty the count to have the area predicted."
        )
    if (impossible := (values == 0) & (records.low > 0)).any():
        raise InputError(
            f"{column} is 0 where there are cases, in {records.where(impossible)}. "
            "Cases cannot occur where none are expected: correct the one or the other."
        )
    if not given and (excess := records.low > values).any():
        message = f"{column} is smaller than the number of cases in {records.where(excess)}."
        if family == "binomial":
            raise InputError(f"{message} Trials count everyone at risk, with the cases among them.")
        notes.warn(f"{message} If it is in thousands, the risks hold but the rates per 100,000 do not.")
    return replace(records, high=np.minimum(records.high, values)) if family == "binomial" else records


def require_cases(records: Records, family: str) -> None:
    """Refuse a disease whose overall level the data cannot bound."""
    for code, disease in enumerate(records.disease.labels):
        own = records.disease.codes == code
        used = own & records.has_count
        if not used.any():
            fault = "has no data: every value is missing"
        elif family != "normal" and not records.low[used].any():
            fault = "has no cases at all" + (" that are certain" if records.high[used].any() else "")
        elif family == "poisson" and np.isinf(records.high[used]).all():
            fault = "has no count with an upper bound"
        elif family == "binomial" and np.array_equal(
            records.high[used], np.asarray(records.population)[used]
        ):
            fault = "may have as many cases as trials everywhere"
        else:
            continue
        raise InputError(
            f"{disease!r} {fault}, in {records.where(own)}. Its level cannot be estimated: pool it with "
            "another disease, or keep the others with read_table(where=) (--where)."
        )


def _without_unpopulated(records: Records, notes: Notes) -> Records:
    """Set aside a group such as "sex not stated", for which no population exists anywhere."""
    strata = records.having("stratum")
    for place in [at for at, dim in enumerate(records.dims) if dim.role == "by"] + [None] * bool(strata):
        dims = records.having("stratum") if place is None else [records.dims[place]]
        group, size = combine(dims)
        populated = np.bincount(group, ~np.isnan(np.asarray(records.population)), size) > 0
        if populated.all() or not populated.any():
            continue
        out, firsts = ~populated[group], np.unique(group, return_index=True)[1][~populated]
        labels = listing("/".join(str(dim.labels[dim.codes[at]]) for dim in dims) for at in firsts)
        noun = "strata" if place is None else "groups"
        report = notes.warn if (records.low[out] > 0).any() else notes.append
        report(
            f"Left out the {noun} that have no population in any area ({labels}), with "
            f"{records.contents(out)}."
        )
        records = records.take(~out)
        if place is not None:
            dim = records.dims[place]
            records = records.replacing(dim, dim.with_levels(np.flatnonzero(dim.used)))
    return records
