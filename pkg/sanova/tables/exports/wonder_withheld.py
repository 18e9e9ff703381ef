"""Tell the cells that a state withholds by policy, whatever their size, from those that are small."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sanova.errors import counted, listing, warn
from sanova.tables.exports.wonder_footer import Footer
from sanova.tables.table import Table

_BY_STATE = re.compile(r"([^.;:>]*?) data are suppressed at the state([^.;]*?)residents of ([^.;<]*)")
_SMALL_METROPOLIS = re.compile(
    r"\(msa\) level for the race categories ([^.;]*?) when [^.;]*?population[^.;]*?less than ([\d,]+)"
)


def without_withheld(table: Table, footer: Footer, cases: str) -> Table:
    """The table with each such count as missing, since it need not be below the limit of suppression."""
    rules, small = _BY_STATE.findall(footer.text), _SMALL_METROPOLIS.search(footer.text)
    if not rules and not small:
        return table
    place, race, ethnicity, year = (
        _levels(table, footer, names) for names in (r"states?|msa", r"race", r"ethnicity|hispanic", r"year")
    )
    withheld = np.zeros(len(table.frame), dtype=bool)
    for groups, exception, states in rules:
        named = set(re.split(r",? and |, ", states.strip()))
        in_state = place.isin(named).to_numpy()
        of_groups = _mentioned(race, groups)
        if "hispanic" in groups:
            of_groups &= ethnicity.str.startswith("hispanic").to_numpy(dtype=bool)
        # As in "for all years and for Non-Hispanic Asian or Pacific Islanders for 1999".
        for others, only_in in re.findall(r"non-hispanic (.+?) for (\d{4})", exception):
            non_hispanic = ethnicity.str.match("non|not").to_numpy(dtype=bool)
            of_groups |= _mentioned(race, others) & non_hispanic & year.isin([only_in, ""]).to_numpy()
        withheld |= in_state & of_groups
    if (
        small
        and any("msa" in str(header).casefold() for header in table.frame)
        and "Population" in table.frame
    ):
        few = table.numbers_among_text("Population")[0] < int(small[2].replace(",", ""))
        withheld |= few & _mentioned(race, small[1])
    withheld &= (table.frame[cases].astype(str) == "Suppressed").to_numpy()
    if not withheld.any():
        return table
    note = (
        f"Took {counted(int(withheld.sum()), 'suppressed count')} of "
        f"{listing(sorted(set(place[withheld].str.title())))} for missing, and not for small: the footer "
        "says that this race or ethnicity is withheld there, however many the cases."
    )
    warn(note)
    frame = table.frame.assign(**{cases: table.frame[cases].mask(withheld)})
    return replace(table, frame=frame, notes=(*table.notes, note))


def _levels(table: Table, footer: Footer, names: str) -> pd.Series:
    """Each row's level of a variable in lower case: from its column, or the one that the query kept."""
    pattern = re.compile(rf"\b({names})\b(?!.* code$)", re.IGNORECASE)
    for header in table.frame.columns:
        if pattern.search(str(header)):
            texts = table.frame[header].astype(object).fillna("").astype(str)
            return texts.str.casefold().str.removesuffix(".0")
    kept = [values[0] for name, values in footer.limits.items() if pattern.search(name) and len(values) == 1]
    return pd.Series(re.sub(r" \(\w+\)$", "", kept[0].casefold()) if kept else "", table.frame.index)


def _mentioned(levels: pd.Series, text: str) -> NDArray[np.bool_]:
    return np.array(levels.isin([level for level in levels.unique() if level and level in text]))
