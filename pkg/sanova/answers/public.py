"""Tables for publication. Whatever is not listed here as smoothed is left out."""

import pandas as pd

from sanova.answers.base import Answer
from sanova.answers.estimates import Estimates
from sanova.answers.summaries import LIMITS
from sanova.errors import InputError

NO_GUARANTEE = (
    "This output holds only smoothed estimates, and no count or raw rate. That is no formal guarantee of "
    "privacy: where an area's own cases weigh heavily, its rate times its population is close to its count."
)

_SMOOTHED = (
    *LIMITS,
    *("mean", "sd", "p_exceeds", "rate", "rate_lower", "rate_upper"),
    *("p_top_tenth", "p_rising", "direction", "fdr"),
)


def require_public(public: bool, withhold: bool, estimates: Estimates | None = None) -> None:
    if withhold and not public:
        raise InputError(
            "withhold (--withhold) is for public output, since any other shows the counts themselves. "
            "Add public=True (--public)."
        )
    if public and estimates is not None:
        if not estimates.draws or not estimates.measure.is_public:
            raise InputError(
                f"The counts follow from {'direct ' * (not estimates.draws)}{estimates.measure.plural}, "
                "so these cannot be public output. Publish smoothed rates instead."
            )
        if withhold:
            estimates.require_cases("withhold")


def public_table(table: pd.DataFrame, answer: Answer, withhold: bool) -> pd.DataFrame:
    """Only the labels and the smoothed estimates, with `reliable` and `has_data`.

    Args:
        table: The answer's, whose index numbers its rows in full. A row that rests on several estimates, as
            a trend does, is reliable if all of them are.
        answer: What it came from.
        withhold: Empty the estimates that are not reliable.
    """
    estimates = answer.estimates
    labels = [name for name in table if name in estimates.selection.labels or name == "name"]
    smoothed = [name for name in table if name in _SMOOTHED and name not in labels]
    shown = table[[*labels, *smoothed]].copy()
    if estimates.measure.has_cases:
        shown["reliable"] = answer.behind(estimates.reliable).all(axis=-1).ravel()[table.index]
    shown["has_data"] = answer.behind(estimates.counts.has_data).any(axis=-1).ravel()[table.index]
    if withhold:
        shown = shown.assign(**{name: shown[name].where(shown["reliable"]) for name in smoothed})
    return shown
