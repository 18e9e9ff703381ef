"""The indices of inequality, as a section of the atlas."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sanova.answers.base import row_label
from sanova.answers.inequality.indices import Inequality
from sanova.answers.summaries import LIMITS
from sanova.report.blocks import Block, Notes, Section, Table, Text, Verdict

_ABOUT = (
    "The people are ranked by their area's score, and a line is drawn through the areas' estimates. The "
    "slope index is its value at the highest score less that at the lowest, and the relative index is their "
    "ratio."
)
_MOST_SENTENCES = 6


def inequality_section(found: Sequence[tuple[Inequality, pd.DataFrame]]) -> Section:
    """Each measure's indices come with the table that may be shown."""
    doubts = dict.fromkeys(doubt for inequality, _ in found for doubt in inequality.doubts)
    blocks: list[Block] = [*(Verdict(doubt, False) for doubt in doubts), Text(_ABOUT)]
    for inequality, table in found:
        estimates = inequality.estimates
        slopes = table[(table["measure"] == "slope") & table["median"].notna()].head(_MOST_SENTENCES)
        sentences = [_sentence(inequality, row) for _, row in slopes.iterrows()]
        heading = estimates.measure.title(estimates.selection)
        blocks.append(Notes(sentences, "There is no estimate to show.", heading))
        shown = table.drop(columns=["p_exceeds", "conflict", "has_data"], errors="ignore")
        for kind, rows in shown.groupby("measure", sort=False):
            rows = rows.drop(columns="measure").rename(
                columns=lambda name: name.replace("_", " ").capitalize()
            )
            blocks.append(Table(rows, f"The {kind} index. {estimates.description}"))
    return Section("Inequality", blocks)


def _sentence(inequality: Inequality, row: pd.Series) -> str:
    estimates, level = inequality.estimates, inequality.indices[0].level
    group = row_label(row.iloc[: len(estimates.selection.columns)])
    median, lower, upper = (float(row[name]) for name in LIMITS)
    places = int(np.clip(1 - np.floor(np.log10(max(upper - lower, 1e-6))), 0, 6))
    unit, interval = estimates.measure.unit(estimates.selection.table), f"{100 * level:g}% interval"
    start = f"{group}: at" if group else "At"
    subject = f"{start} the highest score, the {estimates.measure.noun} is"
    if lower <= 0 <= upper:
        limits = f"{lower:+,.{places}f} to {upper:+,.{places}f} {unit}".strip()
        return f"{subject} not clearly different from that at the lowest ({interval} {limits})."
    least, most = (f"{each:,.{places}f}" for each in sorted([abs(lower), abs(upper)]))
    amount, way = f"{abs(median):,.{places}f} {unit}".strip(), "higher" if median > 0 else "lower"
    return f"{subject} {amount} {way} than at the lowest ({interval} {least} to {most})."
