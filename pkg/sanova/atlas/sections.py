"""The parts of a report that are about the model. None of them needs matplotlib."""

import pandas as pd

from sanova.atlas.moran import Residuals
from sanova.errors import counted, listing
from sanova.report.blocks import Block, Section, Table, Text
from sanova.results.bayesian import DIC

_SIGNIFICANT = 0.05
_HEADINGS = {
    "disease": "Outcome",
    "disease_a": "Outcome",
    "disease_b": "With",
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "moran_i": "Moran's I",
    "p_value": "p-value",
    "p_exceeds": "P(positive association)",
}


def _table(frame: pd.DataFrame, caption: str = "") -> Table:
    shown = frame.drop(columns=["mean", "sd"], errors="ignore")
    if "disease" in shown and (shown["disease"] == "").all():
        shown = shown.drop(columns="disease")
    return Table(
        shown.rename(columns=lambda name: _HEADINGS.get(name, name.replace("_", " ").capitalize())), caption
    )


def terms(anova: pd.DataFrame) -> list[Section]:
    caption = (
        "The standard deviation of each term on the log scale. One of 0.1 moves a typical rate by about 10%."
    )
    return [Section("What the rates vary with", [_table(anova, caption)])] if len(anova) else []


def covariates(ratios: pd.DataFrame, family: str) -> Section:
    effect = {"normal": "The change in the mean", "binomial": "The odds ratio"}.get(family, "The rate ratio")
    caption = (
        f"{effect} for each unit, with its 95% interval. For a number it is also given across the range in "
        "which 80% of the people lie. An effect that clearly varies has a row for each level."
    )
    used = [name for name in ratios if (ratios[name].notna() & (ratios[name] != "")).any()]
    return Section("Covariates", [_table(ratios[used], caption)])


def correlations(table: pd.DataFrame) -> list[Section]:
    caption = "The correlation between the spatial patterns of each two outcomes, with its 95% interval."
    return [Section("Shared patterns", [_table(table, caption)])]


def moran(residuals: Residuals) -> list[Block]:
    table = residuals.table()
    meaning = (
        "Moran's I is above 0 when neighbours are alike. In the raw ratios that is the pattern to be mapped. "
        "In the residuals it is pattern that the model missed, and a value well below 0 means that it "
        "smoothed away differences between neighbours."
    )
    return [Text(f"{meaning} {_moran_verdict(table, residuals)}"), _table(table)]


def _moran_verdict(table: pd.DataFrame, residuals: Residuals) -> str:
    rows = table[table["quantity"] == "residual"].reset_index().dropna(subset="p_value")
    if rows.empty:
        return "It cannot be computed here: too few neighbours have counts that are known exactly."
    verdicts: dict[str, list[str]] = {}
    for row in rows[rows["p_value"] < _SIGNIFICANT].itertuples():
        if row.moran_i > 0:
            verdict = "Some pattern is left in the residuals{}."
        elif residuals.predictive_p_value(row.Index) < _SIGNIFICANT:
            verdict = "Neighbours' residuals{} are unlike, in single draws too: the map is over-smoothed."
        else:
            verdict = (
                "Neighbours' residuals{} are unlike, which can mean over-smoothing. But any smoothing leaves "
                "some of this, and the residuals of single draws do not confirm it."
            )
        verdicts.setdefault(verdict, []).append(row.disease)
    several = len(residuals.diseases) > 1
    sentences = [text.format(f" of {listing(names)}" * several) for text, names in verdicts.items()]
    return " ".join(sentences) or "Neither is evident in the residuals."


def predictive(check: pd.DataFrame, dic: DIC) -> list[Block]:
    return [
        Text(
            "The posterior predictive check sets statistics of the data beside their 95% range in data "
            f"simulated from the fit. {_check_verdict(check)}"
        ),
        _table(check),
        Text(
            f"DIC is {dic.dic:,.1f}: a mean deviance of {dic.d_bar:,.1f} plus {dic.p_d:,.1f} effective "
            "parameters. Among models of the same data, smaller is better."
        ),
    ]


def _check_verdict(check: pd.DataFrame) -> str:
    outside = check[(check["observed"] < check["lower"]) | (check["observed"] > check["upper"])]
    if check["observed"].isna().all():
        return "It needs values that are known exactly, and there are too few."
    if outside.empty:
        return "All lie inside it."
    named = listing(f"{row.statistic} of {row.disease}" for row in outside.itertuples())
    return f"Outside it: {named} ({len(outside)} of {counted(len(check), 'statistic')})."
