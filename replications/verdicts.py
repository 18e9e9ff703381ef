"""The small tables of the manual, each drawn from the full results."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from replications.records import ROOT, markdown

RESULTS = ROOT / "replications" / "results"
_SAMPLERS = {
    "rates": "smooth_rates",
    "maps": "smooth_map",
    "array": "array_anova",
    "bayes_anova": "bayes_anova",
    "smooth_anova": "smooth_anova",
}
_OURS, _PLAIN, _PEER = "smooth_rates", "robust=False", "mgcv"
BESIDE_OTHERS = ("England and Wales", "Michigan")
RATES = ("All ages", "Under 65", "Smallest fifth of areas", "Female", "Male", "Single years")
_HARD_RATES = (
    ("Italy", "2020", "Italy in 2020"),
    ("Italy", "2020, worst hit", "Its ten worst-hit provinces"),
    ("England and Wales", "Smallest fifth of areas", "England's smallest fifth"),
    ("Denmark", "All ages", "Denmark"),
)
_ARRAY_FIGURES = (
    r"(?:Coverage|Width), .., n = 1,000|Squared error, (?:SB / OLS|SB / HA|HA / AOLS), n = 1,000"
    r"|Average posterior sd, sugar, .*"
)


def calibration(folder: Path) -> str:
    rows = []
    for name, function in _SAMPLERS.items():
        if not (file := folder / f"calibration.{name}.csv").is_file():
            continue
        cases = pd.read_csv(file)
        real, planted = cases[~cases["planted"]], cases[cases["planted"]]
        rows.append(
            {
                "sampler": f"`{function}`",
                "cases passed": _tally(real["passed"]),
                "replicates of each": real["replicates"].min(),
                "smallest p": f"{real['p_value'].min():.2g}",
                "planted errors caught": _tally(planted["passed"]) if len(planted) else "",
            }
        )
    return markdown(pd.DataFrame(rows))


def held_out_rates(folder: Path) -> str:
    scores, rows = pd.read_csv(folder / "held_out.rates.csv"), []
    chosen = scores[scores["quantity"].isin(RATES) & scores["data"].isin(BESIDE_OTHERS)]
    for (data, share, rate), own in chosen.groupby(["data", "share", "quantity"], sort=False):
        raw, others, coverage = (
            own[own["table"] == table].set_index("method")
            for table in ("Error over raw", "Error of smooth_rates over another", "Coverage, predictive")
        )
        best = raw["value"].filter(like="BYM2").idxmin()
        rows.append(
            {
                "deaths in": data,
                "share": share,
                "rate": str(rate).removesuffix(" of areas"),
                "over raw": _with_error(raw.loc[_OURS]),
                "over robust=False": _with_error(others.loc[_PLAIN]),
                "over BYM2": _with_error(others.loc[best]),
                "over mgcv": _with_error(others.loc[_PEER]),
                "held, %": _with_error(100 * coverage.loc[_OURS, ["value", "mc_error"]], digits=1),
            }
        )
    return markdown(pd.DataFrame(rows))


def exceptions(folder: Path) -> str:
    """The planted truths, and the held-out rates at the places where one variance fails."""
    planted, scores = (pd.read_csv(folder / f"{name}.csv") for name in ("planted_rates", "held_out.rates"))
    rows = []

    def add(test: str, figure: str, own: pd.DataFrame, percent: bool = False) -> None:
        shown = own.set_index("method")[["value", "mc_error"]] * (100 if percent else 1)
        digits = 1 if percent else 3 if shown["value"].max() < 0.1 else 2
        ours, plain = (_with_error(shown.loc[method], digits) for method in (_OURS, _PLAIN))
        rows.append(
            {"test": test, "figure": figure + ", %" * percent, "default": ours, "robust=False": plain}
        )

    for (test, figure), own in planted.groupby(["table", "quantity"], sort=False):
        add(str(test), str(figure), own, "held" in str(figure))
    for data, rate, name in _HARD_RATES:
        for share, own in scores[(scores["data"] == data) & (scores["quantity"] == rate)].groupby("share"):
            # The raw rates of an island of 90 people swamp Denmark's errors.
            if data != "Denmark":
                add(f"{name}, share {share}", "Error over raw", own[own["table"] == "Error over raw"])
            add(f"{name}, share {share}", "Intervals held", own[own["table"] == "Coverage, predictive"], True)
    frame = pd.DataFrame(rows)
    return markdown(frame.assign(test=frame["test"].mask(frame["test"].duplicated(), "")))


def planted_lists(folder: Path) -> str:
    outcomes = pd.read_csv(folder / "planted.csv")
    power = outcomes["power"].map(lambda value: "" if pd.isna(value) else f"{100 * value:.0f}, ")
    shown = outcomes.assign(both=power + outcomes["false_share"].map(lambda value: f"{100 * value:.0f}"))
    wide = shown.pivot(index="truth", columns="method", values="both")
    return markdown(wide.loc[outcomes["truth"].unique(), outcomes["method"].unique()].reset_index())


def default_runs(folder: Path) -> str:
    gaps = pd.read_csv(folder / "default_runs.csv").groupby("data", sort=False, as_index=False)
    worst = gaps.agg(thin=("thin", "max"), medians=("medians", "max"), limits=("limits", "max"))
    return markdown(worst.round(3)[::-1])


def backtests(folder: Path) -> str:
    scores = pd.read_csv(folder / "backtests.csv")
    shown = scores.assign(held=(100 * scores["held"]).round(1)).round(2)
    return markdown(shown.rename(columns={"held": "held, %"}))


def held_out_maps(folder: Path) -> str:
    scores, rows = pd.read_csv(folder / "held_out.maps.csv"), []
    for (share, data), own in scores.groupby(["share", "data"], sort=False):
        errors = {
            "`{}`{}{}".format(*method.partition(" ")): f"{value:.2f}"
            for method, value in zip(own["method"], own["value"], strict=True)
        }
        largest = f"{own['mc_error'].max():.2f}"
        rows.append({"map": data, "share": share, **errors, "largest standard error": largest})
    averages, maps = (
        part.groupby("method")["value"]
        for part in (scores.query("data == 'Average'"), scores.query("data != 'Average'"))
    )
    mean, worst = averages.mean().map(_more_or_less), maps.max().map(_more_or_less)
    return (
        f"{markdown(pd.DataFrame(rows))}\n"
        f"The default, `sanova` with the paper's prior, errs {mean['sanova']} than the best of these "
        f"on average, and up to {worst['sanova']}.\n"
        f"`array` errs {mean['array']} on average, and at worst {worst['array']}.\n"
    )


def held_out_life_expectancy(folder: Path) -> str:
    scores, rows = pd.read_csv(folder / "held_out.life_expectancy.csv"), []
    for (data, share, estimate), own in scores.groupby(["data", "share", "quantity"], sort=False):
        found = own.set_index(["table", "method"])[["value", "mc_error"]].T
        rows.append(
            {
                "deaths in": data,
                "share": share,
                "estimates": estimate,
                "error over Chiang's": _with_error(found["Error over Chiang's", _OURS], digits=3),
                "held, %": _with_error(100 * found["Coverage, predictive", _OURS], digits=1),
                "Chiang's has a value, %": round(100 * found["Has a value", "Chiang"]["value"]),
            }
        )
    return markdown(pd.DataFrame(rows))


def clusters(folder: Path) -> str:
    found = pd.read_csv(folder / "clusters.csv").rename(columns={"share": "value"})
    shares = [_with_error(100 * row[["value", "mc_error"]], digits=1) for _, row in found.iterrows()]
    return markdown(found[["map", "maps"]].assign(**{"cluster reported, %": shares}))


def minnesota_simulation(folder: Path) -> str:
    figures = pd.read_csv(folder / "zhang_hodges_banerjee.csv").query("table == 'Table 3'")
    differs = figures["note"].notna()
    others = markdown(figures[differs].drop(columns=["table", "note"]))
    return f"{_tally(~differs)} figures agree. The others:\n\n{others}"


def minnesota_dic(folder: Path) -> str:
    figures = pd.read_csv(folder / "zhang_hodges_banerjee.csv").query("table == 'Table 4'")
    dic = figures[figures["quantity"].str.endswith(": DIC")]
    models = dic["quantity"].str.removesuffix(": DIC")
    return markdown(pd.DataFrame({"model": models, "paper's DIC": dic["paper"], "ours": dic["ours"]}))


def array_priors(folder: Path) -> str:
    figures = pd.read_csv(folder / "volfovsky_hoff.csv")
    return markdown(figures[figures["quantity"].str.fullmatch(_ARRAY_FIGURES)].drop(columns="note"))


def trends(folder: Path) -> str:
    keys = {"areas": "areas", "true_rise": "true rise, % a year"}
    return _percentages(pd.read_csv(folder / "trends.csv"), keys, "method")


def turns(folder: Path) -> str:
    return _percentages(
        pd.read_csv(folder / "turns.csv"), {"cases": "cases a year", "years": "years"}, "truth"
    )


def swiss_excess(folder: Path) -> str:
    found = pd.read_csv(folder / "swiss_excess.csv").set_index("method")
    shown = found[["excess", "lower", "upper"]].round(-1).map("{:,.0f}".format)
    shown["ordinary years held"] = found["held"].map("{:.0f} of 5".format, na_action="ignore").fillna("")
    return markdown(shown.reset_index())


def _percentages(shares: pd.DataFrame, keys: dict[str, str], across: str) -> str:
    rows = [
        {
            heading: value if isinstance(value, str) else f"{value:,g}"
            for heading, value in zip(keys.values(), key, strict=True)
        }
        | {name: f"{100 * share:.1f}" for name, share in zip(own[across], own["share"], strict=True)}
        for key, own in shares.groupby(list(keys), sort=False)
    ]
    return markdown(pd.DataFrame(rows))


def _more_or_less(ratio: float) -> str:
    return f"{abs(ratio - 1):.0%} {'more' if ratio >= 1 else 'less'}"


def _tally(passed: pd.Series) -> str:
    return f"{passed.sum()} of {len(passed)}"


def _with_error(score: pd.Series | pd.DataFrame, digits: int = 2) -> str:
    return f"{score['value']:.{digits}f} ± {score['mc_error']:.{digits}f}"


_TABLES: dict[str, Callable[[Path], str]] = {
    each.__name__: each
    for each in (
        calibration,
        held_out_rates,
        exceptions,
        planted_lists,
        default_runs,
        backtests,
        held_out_maps,
        held_out_life_expectancy,
        clusters,
        minnesota_simulation,
        minnesota_dic,
        array_priors,
        trends,
        turns,
        swiss_excess,
    )
}


def table(name: str, folder: Path = RESULTS) -> str:
    """What stands under `<!-- replications: name -->`."""
    try:
        return _TABLES[name](folder)
    except FileNotFoundError:
        return "Not run yet.\n"
