"""`life_expectancy` and `years_lost`, from a table of deaths with no model."""

from typing import TYPE_CHECKING, Any

from sanova.counts.request import Names
from sanova.errors import InputError
from sanova.models.direct import DirectEstimates, direct_rates
from sanova.rates.standards import StandardLike
from sanova.tables.source import TableLike

if TYPE_CHECKING:
    from sanova.geography.areas import Areas


def life_expectancy(
    data: TableLike,
    areas: "Areas | None" = None,
    *,
    cases: str,
    population: Names | TableLike,
    age: str,
    area: str | None = None,
    at: float = 0,
    open_age: float | None = None,
    **others: Any,
) -> DirectEstimates:
    """Period life expectancy by Chiang's life table, as Public Health England gives it, with no smoothing.

    Args:
        data: The deaths from all causes, with a row for each area, age, group and period.
        areas: A map, needed only to draw the estimates.
        cases: The column of deaths.
        population: The column of people or person-years; or a table of them, which is joined by label.
        age: The column of age groups. They must have no gap, and run to 75+ at least.
        area: The column of area ids.
        at: The age, at the start of one of the groups. With `by_age=True`, every later one is given too.
        open_age: Join the groups from this age on, so that small areas have deaths in the last.
        others: As for `direct_rates`, such as `by`, `time`, `pool`, `regions`, `level` and `suppressed`.
    """
    for name, reason in (
        ("standard", "needs no standard"),
        ("ages", "takes at="),
        ("interval", "has one kind"),
    ):
        if name in others:
            raise InputError(f"Life expectancy {reason}, so leave out {name}=.")
    rates = direct_rates(data, areas, cases=cases, population=population, age=age, area=area, **others)
    return rates.life_expectancy(at, open_age=open_age)


def years_lost(
    data: TableLike,
    areas: "Areas | None" = None,
    *,
    cases: Names,
    population: Names | TableLike,
    age: str,
    area: str | None = None,
    before: float = 75,
    standard: StandardLike = None,
    **others: Any,
) -> DirectEstimates:
    """Years of life lost before an age, per 100,000 people below that age, with no smoothing.

    Args:
        data: The deaths, with a row for each area, age, group, period and cause.
        areas: A map, needed only to draw the estimates.
        cases: The column of deaths, or one for each cause.
        population: The column of people or person-years; or a table of them, which is joined by label.
        age: The column of age groups.
        area: The column of area ids.
        before: The age, at the end of one of the groups.
        standard: As for `direct_rates`. "crude" gives the plain total over the people.
        others: As for `direct_rates`, such as `disease`, `by`, `time`, `pool`, `regions` and `level`.
    """
    columns: dict[str, Any] = {"cases": cases, "population": population, "age": age, "area": area}
    return direct_rates(data, areas, standard=standard, **columns, **others).years_lost(before)
