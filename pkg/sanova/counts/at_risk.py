"""The groups that cannot have a disease, and so leave its denominators: a sex, or what the caller names."""

import re
from collections.abc import Mapping

import numpy as np

from sanova.counts.records import Dimension, Mask, Notes, Records, Values
from sanova.counts.request import CountRequest
from sanova.errors import InputError, listing
from sanova.tables.ids import fold_label
from sanova.tables.select import one_or_several

# A group that would expect this many cases at the others' rate has none by chance once in a thousand times.
NOT_BY_CHANCE = 7

_SEX_HEADER = re.compile(r"\b(sex[eo]?|gender|geschlecht|geslacht|sesso|kjønn|køn|kön|płeć|sukupuoli|пол)\b")
_SEX_LABELS = (
    {"f", "m"},
    {"female", "male"},
    {"females", "males"},
    {"women", "men"},
    {"mujeres", "hombres"},
    {"femmes", "hommes"},
    {"weiblich", "männlich"},
)


def is_sex_header(header: object) -> bool:
    return bool(_SEX_HEADER.search(fold_label(header).replace("_", " ")))


def is_sex(dim: Dimension) -> bool:
    """Whether a column divides people by sex, by its name or its labels."""
    labels = set(map(fold_label, dim.labels))
    return is_sex_header(dim.header) or any(pair <= labels and len(labels) < 5 for pair in _SEX_LABELS)


def not_at_risk(
    records: Records, request: CountRequest, grids: tuple[Values, Values, Mask], notes: Notes
) -> Mask:
    """The cells of each group that cannot have a disease, as men for cancer of the ovary.

    `grids` are the largest counts, the people, and where the table has no row.
    """
    high, people, rowless = grids
    named, exempt = _named(records, request), np.zeros(high.shape, dtype=bool)
    for axis, dim in enumerate(records.dims):
        if dim.role != "by":
            continue
        others = tuple(at for at in range(high.ndim - 1) if at != axis)
        known = ~np.isnan(high) & ~exempt
        exposure = np.where(known, people, 0).sum(axis=others)
        cases = np.zeros(exposure.shape)
        np.add.at(cases, (dim.codes, records.disease.codes), np.nan_to_num(records.low))
        expected = exposure * cases.sum(axis=0) / exposure.sum(axis=0)
        unlisted = np.asarray((~known & (rowless | ~(people > 0))).all(axis=others))
        caseless = unlisted | ((np.nansum(high, axis=others) == 0) & (expected >= NOT_BY_CHANCE))
        chosen = named.get(axis, np.zeros(cases.shape, dtype=bool)).copy()
        unknown = []
        for level, disease in zip(*np.nonzero(caseless | chosen), strict=True):
            label, name = dim.labels[level], records.disease.labels[disease]
            where = f"where {dim.header!r} is {label!r}"
            fact = f"{name!r} has no {'counts' if unlisted[level, disease] else 'cases'} {where}"
            option = f"not_at_risk={{{name!r}: {label!r}}} (--not-at-risk '{name}={label}')"
            if chosen[level, disease] and cases[level, disease]:
                raise InputError(f"not_at_risk= names a group with cases: {name!r} has some {where}.")
            if chosen[level, disease]:
                notes.append(f"As not_at_risk= says, the rates of {name!r} leave out the people {where}.")
            elif is_sex(dim):
                chosen[level, disease] = True
                notes.warn(
                    f"{fact}, so that group is taken not to be at risk of it, and its people are in none of "
                    f"its rates. {option} says so, and ends this warning."
                )
            elif unlisted[level, disease]:
                unknown.append((f"{name!r} in {label!r}", option))
            else:
                notes.append(
                    f"{fact}. Its people stay in pooled rates; if it cannot have any, give {option}."
                )
        if unknown:
            notes.warn(
                f"Some groups of {dim.header!r} have no counts of a disease, and are taken for missing: "
                f"{listing((pair for pair, _ in unknown), most=4)}. If they had no cases, give absent=0 "
                "(--absent 0), or pooled rates will be too high. If they cannot have any, say so as in "
                f"{unknown[0][1]}."
            )
        exempt |= np.expand_dims(chosen, others)
    return exempt


def _named(records: Records, request: CountRequest) -> dict[int, Mask]:
    """For the axis of each group that the call names, (level, disease): who is not at risk of what."""
    given, pairs = request.not_at_risk, list[tuple[object, object]]()
    if isinstance(given, Mapping):
        pairs = [(disease, level) for disease, levels in given.items() for level in one_or_several(levels)]
    elif given is not None:
        texts = (str(text).rpartition("=") for text in one_or_several(given))
        pairs = [(disease or None, level) for disease, _, level in texts]
    diseases, found = list(map(fold_label, records.disease.labels)), dict[int, Mask]()
    places = [
        (axis, at, label)
        for axis, dim in enumerate(records.dims)
        for at, label in enumerate(dim.labels if dim.role == "by" else ())
    ]
    for disease, level in pairs:
        if disease is not None and fold_label(disease) not in diseases:
            known = listing(map(repr, records.disease.labels))
            raise InputError(f"not_at_risk= names {disease!r}, and the diseases are {known}.")
        fits = [(axis, at) for axis, at, label in places if fold_label(label) == fold_label(level)]
        if len(fits) != 1:
            known = listing((repr(label) for _, _, label in places), most=20) or "none"
            raise InputError(f"not_at_risk= must name one level of by=, not {level!r}. They are {known}.")
        (axis, at), shape = fits[0], (records.dims[fits[0][0]].size, len(diseases))
        column = slice(None) if disease is None else diseases.index(fold_label(disease))
        found.setdefault(axis, np.zeros(shape, dtype=bool))[at, column] = True
    return found
