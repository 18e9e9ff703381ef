"""What the population counts: people, or their time at risk, and in which unit."""

from dataclasses import replace

import numpy as np

from sanova.counts.periods import Timeline
from sanova.counts.records import Notes, Records, Values, combine
from sanova.counts.request import CountRequest
from sanova.counts.table import calendar_unit
from sanova.errors import InputError

_PEOPLE = 'population_is="people" (--population-is people)'
_PERSON_YEARS = 'population_is="person-years" (--population-is person-years)'
# Months differ in length by a tenth.
_ALIKE = 1.2


def to_person_time(
    records: Records,
    timeline: Timeline | None,
    request: CountRequest,
    notes: Notes,
    *,
    absolute: bool,
    undated: bool,
) -> tuple[Records, str | None]:
    """The records with their populations as person-time, and its unit. Trials have none.

    `absolute` is true for rates, and false for relative risks. `undated` populations are from a table
    with no column of periods.
    """
    lengths = np.diff(timeline.edges)[:, 0] if timeline and timeline.in_years else None
    if request.population_is == "people":
        if request.family != "poisson" or records.population is None:
            raise InputError(
                f"{_PEOPLE} turns population= into person-years, so it is for Poisson counts with one."
            )
        if lengths is None:
            raise InputError(
                f"{_PEOPLE} needs the length of each period: give time= (--time), a column of years, ranges "
                "of years (2001-2005), months, weeks or dates. Or multiply the population by its years."
            )
        (dim,) = records.having("period")
        notes.append("Multiplied each population by the length of its period, so that rates are for a year.")
        return replace(records, population=records.population * lengths[dim.codes]), "year"
    if request.family != "poisson" or records.population is None:
        return records, None
    if request.population_is == "person-years" or timeline is None:
        return records, "year"
    if lengths is None:
        return records, "period"
    unit = calendar_unit(lengths) or ("year" if lengths.min() > 0.9 else "period")
    if lengths.max() > 1.1 or unit == "period":
        _doubt_lengths(records, lengths, absolute, undated, notes)
    elif unit != "year":
        notes.append(f"Each population was taken for one {unit}, as rates are. For a year, give {_PEOPLE}.")
    return records, unit


def _doubt_lengths(records: Records, lengths: Values, absolute: bool, undated: bool, notes: Notes) -> None:
    """Warn where the populations do not follow the lengths of their periods, as person-years would."""
    (dim,) = records.having("period")
    people = np.nan_to_num(np.asarray(records.population))
    group, size = combine(records.without(dim))
    usual = np.bincount(group, people, size) / np.maximum(np.bincount(group, people > 0, size), 1)
    own, typical = (np.bincount(dim.codes, x, dim.size) for x in (people, usual[group] * (people > 0)))
    sizes, lengths = np.log(own[own > 0] / typical[own > 0]), lengths[own > 0]
    shortest, longest = (f"{length:.3g}" for length in (lengths.min(), lengths.max()))
    long = f"The periods are {shortest if shortest == longest else f'{shortest} to {longest}'} years long"
    if lengths.max() > _ALIKE * lengths.min():
        is_people = np.ptp(sizes) < np.ptp(sizes - np.log(lengths))
    else:
        # Periods of one length leave relative risks as they are.
        is_people = absolute and (undated or (len(sizes) > 1 and np.ptp(sizes) < 1e-9))
    if is_people:
        notes.warn(
            f"{long}, and their populations look like people, not person-years. If so, each rate is for its "
            f"whole period, and not for a year: give {_PEOPLE}. If not, {_PERSON_YEARS} ends this warning."
        )
    else:
        notes.append(f"{long}, and each population was taken for person-time. For people, give {_PEOPLE}.")
