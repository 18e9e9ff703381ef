"""Which columns play which part, checked before any row is read."""

import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import pandas as pd

from sanova.counts.request import CountRequest
from sanova.errors import InputError, counted
from sanova.tables.exports import census
from sanova.tables.source import Table, are_paths, as_table

Headers = tuple[Hashable, ...]

# The other dimensions of a result, and the columns of its tables.
_RESERVED = {
    *("area", "age", "period", "disease", "chain", "draw", "name", "term"),
    *("cases", "population", "raw", "raw_lower", "raw_upper", "rate"),
    *("mean", "sd", "median", "lower", "upper", "p_exceeds", "reliable"),
}
_SINGLE = ("area", "age", "time", "disease")
_SEVERAL = ("cases", "by", "strata", "expected", "covariates", "shared_covariates")


@dataclass(frozen=True)
class Columns:
    """The headers, as the table spells them.

    `expected` and `population` are empty, or hold one header for each of `cases`. For binomial counts
    `population` holds the trials. `covariates` ends with the shared ones.
    """

    area: Hashable | None
    age: Hashable | None
    time: Hashable | None
    disease: Hashable | None
    cases: Headers
    by: Headers
    strata: Headers
    expected: Headers
    population: Headers
    population_table: Table | None
    covariates: Headers
    shared_covariates: Headers


def resolve_columns(table: Table, request: CountRequest) -> Columns:
    """Look up every named column, and refuse one that is given two parts."""
    found = {part: _headers(table, part, getattr(request, part)) for part in (*_SINGLE, *_SEVERAL)}
    denominator = "trials" if request.gives("trials") else "population"
    people = _own_table(table, getattr(request, denominator))
    if people is not None and (
        request.population_column is None or not people.find(request.population_column)
    ):
        people = census.as_population(people)
    found[denominator] = () if people else _headers(table, denominator, getattr(request, denominator))
    if request.population_column is not None and people is None:
        raise InputError(
            "population_column= names a column of a separate table of populations. For a column of "
            f"{table.name}, give its name as population=."
        )
    cases = found["cases"]
    if not cases:
        raise InputError(f"cases= must name a column of {table.name}.")
    for part in _SINGLE:
        if len(found[part]) > 1:
            raise InputError(f"{part}= takes one column, not {len(found[part])}.")
    if len(cases) > 1 and found["disease"]:
        raise InputError(
            "Give either several columns of cases (a wide table) or disease= (a long table), not both."
        )
    _refuse_double_duty(found)
    _refuse_reserved(found["by"])
    area, age, time, disease = (next(iter(found[part]), None) for part in _SINGLE)
    return Columns(
        area=area,
        age=age,
        time=time,
        disease=disease,
        cases=cases,
        by=found["by"],
        strata=found["strata"],
        expected=_beside_cases("expected", found["expected"], cases),
        population=_beside_cases(denominator, found[denominator], cases),
        population_table=people,
        covariates=found["covariates"] + found["shared_covariates"],
        shared_covariates=found["shared_covariates"],
    )


def _own_table(table: Table, given: object) -> Table | None:
    """The table of populations, if `given` is one. A column of the data goes before a file of its name."""
    if isinstance(given, str):
        is_path = os.path.splitext(given)[1][1:2].isalpha() or os.path.isfile(given)  # noqa: PTH113, PTH122
        return as_table(given) if is_path and table.find(given) is None else None
    if are_paths(given):
        files = list(given)  # type: ignore[call-overload]
        is_file = [isinstance(name, os.PathLike) or os.path.isfile(name) for name in files]  # noqa: PTH113
        return as_table(files) if any(is_file) and all(table.find(name) is None for name in files) else None
    if isinstance(given, pd.DataFrame | Table | os.PathLike):
        return as_table(given, unnamed="the population table")
    return None


def _headers(table: Table, part: str, names: object) -> Headers:
    if names is None:
        return ()
    several = isinstance(names, Iterable) and not isinstance(names, str)
    listed = list(names) if several else [names]  # type: ignore[call-overload]
    if len(listed) > max(table.frame.shape[1], 1) and not all(isinstance(name, str) for name in listed):
        raise InputError(f"{part}= takes the names of columns, not their values.")
    return tuple(table.column(name).name for name in listed)


def _refuse_double_duty(found: dict[str, Headers]) -> None:
    covariates = found["covariates"] + found["shared_covariates"]
    owners: dict[Hashable, str] = {}
    for part, headers in found.items():
        if part.endswith("covariates"):
            continue
        # Diseases may share a denominator.
        for header in headers if part in ("cases", "by", "strata") else dict.fromkeys(headers):
            if header in owners:
                raise InputError(f"Column {header!r} is given twice, in {owners[header]}= and in {part}=.")
            owners[header] = part
    for header in covariates:
        if header in found["covariates"] and header in found["shared_covariates"]:
            raise InputError(f"{header} cannot be in both covariates and shared_covariates. Keep one.")
        if header in found["cases"] or covariates.count(header) > 1:
            raise InputError(f"Column {header!r} is given twice among the cases and covariates.")


def _refuse_reserved(by: Headers) -> None:
    for header in by:
        if header in _RESERVED:
            part = {"area": "area", "age": "age", "period": "time", "disease": "disease"}.get(str(header))
            advice = f"Give it as {part}=, or rename it." if part else "Rename it."
            raise InputError(f"by= cannot take a column named {header!r}: results use that name. {advice}")


def _beside_cases(part: str, headers: Headers, cases: Headers) -> Headers:
    if len(headers) in (0, len(cases)):
        return headers
    if len(headers) == 1:
        return headers * len(cases)
    raise InputError(
        f"{part}= names {counted(len(headers), 'column')} and cases= names {len(cases)}. "
        "Give one for each column of cases, in the same order, or one for all."
    )
