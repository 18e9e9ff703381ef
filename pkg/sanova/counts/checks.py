"""Refuse counts that their denominators cannot explain, or that bound no rate."""

from dataclasses import replace

import numpy as np

from sanova.counts.columns import Columns
from sanova.counts.records import Notes, Records, Values, combine
from sanova.counts.unpopulated import set_aside
from sanova.errors import InputError, counted

# A hidden count is doubted where this many times its upper bound were to be expected.
_FAR_ABOVE = 10
_FEWEST_SHOWN = 4


def check_denominators(records: Records, columns: Columns, family: str, notes: Notes) -> tuple[Records, str]:
    """The records whose counts have a denominator, and what the rates then leave out, in a sentence.

    Also caps suppressed counts at the trials.
    """
    given = records.expected is not None
    column = "Column " + " or ".join(map(repr, dict.fromkeys(columns.expected or columns.population)))
    if not given and columns.population_table:
        column = f"The population in {columns.population_table.name}"
    records, coverage = set_aside(records, column, notes)
    values = records.expected if given else records.population
    assert values is not None
    _doubt_large_hidden(records, values, notes)
    if not given and (excess := records.low > values).any():
        message = f"{column} is smaller than the number of cases in {records.where(excess)}."
        if family == "binomial":
            raise InputError(f"{message} Trials count everyone at risk, with the cases among them.")
        notes.warn(f"{message} If it is in thousands, the risks hold but the rates per 100,000 do not.")
    if family == "binomial":
        records = replace(records, high=np.minimum(records.high, values))
    return records, coverage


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


def _doubt_large_hidden(records: Records, sizes: Values, notes: Notes) -> None:
    """Warn of suppressed counts that are too far below those of other areas to be hidden for being small."""
    known = np.isfinite(records.high) & (sizes > 0)
    if not (hidden := known & (records.low < records.high)).any():
        return
    group, size = combine(records.dims[1:])
    cases, people = (np.bincount(group[known], x[known], size) for x in (records.low, sizes))
    expected = sizes * (cases / np.maximum(people, 1e-300))[group]
    # An area whose other counts are low is expected to be low here too.
    shown, area = known & ~hidden, records.area
    own, usual = (np.bincount(area.codes[shown], x[shown], area.size) + 1 for x in (records.low, expected))
    expected *= np.minimum(own / usual, 1)[area.codes]
    # A total is better evidence than other areas are, and a few areas are next to none.
    hidden &= np.bincount(group[shown], minlength=size)[group] >= _FEWEST_SHOWN
    for sums in records.sums:
        hidden &= sums.group < 0
    if (far := hidden & (expected > _FAR_ABOVE * (records.high + 1))).any():
        notes.warn(
            f"At the rate of the other areas, {counted(int(far.sum()), 'suppressed count')} would be over "
            f"{_FAR_ABOVE} times the upper bound, in {records.where(far)}. If these were withheld for "
            "another reason than being small, their rates will be far too low: empty those cells, to have "
            "them predicted."
        )
