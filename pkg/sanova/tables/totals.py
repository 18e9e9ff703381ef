"""The words that mark a row as the sum of other rows."""

import re

from sanova.tables.ids import fold_label

TOTAL_PATTERN = (
    r"((grand|sub|state|overall)[ -]?)?(totals?|totale?s|totale|totaal)( general| général)?:?"
    r"|sum|summe|gesamt|insgesamt|gesamtergebnis"
)
_TOTAL = re.compile(TOTAL_PATTERN)
_EVERYTHING = re.compile(
    r"(all|both)( (ages?|age groups|sexes|genders|races|years|areas|counties|districts|regions|persons))?"
    r"( combined)?|overall|persons|statewide|nationwide|totals? .+|.+ totals?"
)


def says_total(label: object) -> bool:
    """Whether a label is a word for a total."""
    return bool(_TOTAL.fullmatch(fold_label(label)))


def says_everything(label: object) -> bool:
    """Whether a label of an area, period or stratum stands for all of them: "Total", "All ages"."""
    return says_total(label) or bool(_EVERYTHING.fullmatch(fold_label(label)))


def says_all(label: object) -> bool:
    """Whether a disease is named as all of a kind: "All sites", "Any cancer", "Total cancers"."""
    return bool(re.match(r"(all|any|total)\b(?! (other|remaining)\b).", fold_label(label)))
