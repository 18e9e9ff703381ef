"""Tables for publication. Whatever is not listed here as smoothed is left out."""

import numpy as np
import pandas as pd

from sanova.answers.base import Answer
from sanova.answers.estimates import Estimates
from sanova.answers.summaries import LIMITS
from sanova.counts.table import CountTable
from sanova.errors import InputError, counted, warn
from sanova.measures.base import Flags

_NO_GUARANTEE = (
    "This output holds only smoothed estimates, and no count or raw rate. That is no formal guarantee of "
    "privacy: small counts can be worked out from smoothed rates and the populations."
)
_SMALL = (1, 9)

_SMOOTHED = (
    *LIMITS,
    *("mean", "sd", "p_exceeds", "rate", "rate_lower", "rate_upper"),
    *("p_top_tenth", "p_rising", "direction", "fdr"),
)


_DECIMALS = {"p_exceeds": 2, "p_top_tenth": 2, "p_rising": 2, "fdr": 3}


def protection(bounds: tuple[float, float]) -> str:
    return (
        f"Counts of {bounds[0]:.0f} to {bounds[1]:.0f} were hidden before anything was worked out. No figure "
        "here tells more of them than those bounds do, and some larger sums that leave each in doubt."
    )


def caution(table: CountTable) -> str:
    """What public output says of itself."""
    if table.protected:
        return f"This output holds only estimates, and no count. {protection(table.protected)}"
    return _NO_GUARANTEE


def warn_of_small_counts(table: CountTable) -> None:
    """A smoothed rate is a smooth function of its count, so it can be inverted."""
    small = int(((table.observed >= _SMALL[0]) & (table.observed <= _SMALL[1])).sum())
    if small and not table.protected and table.family != "normal":
        warn(
            f"The table has {counted(small, 'count')} of 1 to 9. Public output does not show them, but they "
            "could be recovered, even exactly, from its estimates and the populations. To prevent that, fit "
            "with protect=(1, 9) (--protect 1 9)."
        )


def warn_of_complements(table: pd.DataFrame, plural: str) -> None:
    if lost := int((table["withheld"] & table["reliable"]).sum()):
        warn(
            f"Of the {table['reliable'].sum():,} reliable {plural}, {lost:,} {'is' if lost == 1 else 'are'} "
            "withheld too, since an unreliable one would follow by subtraction from a total. To lose fewer, "
            "join the sparse groups, or leave out --withhold to have them marked instead."
        )


def require_public(public: bool, withhold: bool, estimates: Estimates | None = None) -> None:
    if withhold and not public:
        raise InputError(
            "withhold (--withhold) is for public output, since any other shows the counts themselves. "
            "Add public=True (--public)."
        )
    if public and estimates is not None:
        tells_counts = not estimates.draws or not estimates.measure.is_public
        if tells_counts and not estimates.source.table.protected:
            raise InputError(
                f"The counts follow from {'direct ' * (not estimates.draws)}{estimates.measure.plural}, "
                "so these cannot be public output. Publish smoothed rates, or hide the small counts with "
                "protect=(1, 9) (--protect 1 9)."
            )
        if withhold:
            estimates.require_cases("withhold")


def public_table(
    table: pd.DataFrame, answer: Answer, withhold: bool, also: Flags | None = None
) -> pd.DataFrame:
    """Only the labels and the smoothed estimates, with `reliable` and `has_data`.

    Args:
        table: The answer's, whose index numbers its rows in full. A row that rests on several estimates, as
            a trend does, is reliable if all of them are.
        answer: What it came from.
        withhold: Empty the estimates that are not reliable.
        also: The estimates to withhold besides, because an unreliable one would follow from them.
    """
    estimates = answer.estimates
    labels = [
        name for name in table if name in estimates.selection.labels or name in ("name", "start", "end")
    ]
    smoothed = [name for name in table if name in _SMOOTHED and name not in labels]
    shown = _rounded(table[[*labels, *smoothed]], smoothed)
    if estimates.measure.has_cases:
        shown["reliable"] = answer.behind(estimates.reliable).all(axis=-1).ravel()[table.index]
    shown["has_data"] = answer.behind(estimates.counts.has_data).any(axis=-1).ravel()[table.index]
    if "projected" in table:
        shown["projected"] = table["projected"]
    if withhold:
        shown["withheld"] = ~shown["reliable"]
        if also is not None:
            shown["withheld"] |= answer.behind(also).any(axis=-1).ravel()[table.index]
        shown = shown.assign(**{name: shown[name].mask(shown["withheld"]) for name in smoothed})
    return shown


def _rounded(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Each row's estimates end at the second digit of their interval's width. More would be noise."""
    rounded = {name: table[name].round(_DECIMALS[name]) for name in names if name in _DECIMALS}
    for name in names:
        if name in rounded or not pd.api.types.is_float_dtype(table[name]):
            continue
        prefix = "rate_" if name.startswith("rate") and "rate_upper" in table else ""
        values, width = (
            table[name].to_numpy(float),
            (table[f"{prefix}upper"] - table[f"{prefix}lower"]).to_numpy(float),
        )
        size = np.where((width > 0) & np.isfinite(width), width, np.abs(values) / 10)
        with np.errstate(divide="ignore"):
            places = np.nan_to_num(1 - np.floor(np.log10(size)), posinf=0, neginf=0).clip(0, 15)
        # Adding 0 turns a negative zero into a plain one.
        rounded[name] = np.round(values * 10**places) / 10**places + 0.0
    return table.assign(**rounded)
