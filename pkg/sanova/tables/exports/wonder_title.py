"""Say in words what a query of CDC WONDER counted, and among whom."""

import re
from itertools import pairwise

from sanova.errors import listing
from sanova.tables.exports.wonder_footer import Footer

CAUSE = (
    r"cause|\bicd|chapter|\bsites?\b|injury|cancer|\b[um]cd\b|drug|alcohol|induced|intent|mechanism|manner"
)
_CODED = re.compile(r"(\*?[A-Z]?\d[\w.*-]*) \((.+)\)")
_CODES_AT_END = re.compile(r" \((?:[^a-z()]*\d[^a-z()]*)\)$")
_PLACES = r"\b(states?|count(y|ies)|regions?|divisions?|msa)\b"
_MOST_NAMED = 4


def subject(footers: list[Footer], unfinished: set[int]) -> str:
    """The causes, people, places and years that the queries asked for. It may be empty.

    The `unfinished` years get no rates, and so are not named.
    """
    if not footers:
        return ""
    # One file's limit is no limit of the whole, if another file lacks it.
    limits = {
        name: list(dict.fromkeys(value for footer in footers for value in footer.limits[name]))
        for name in footers[0].limits
        if all(name in footer.limits for footer in footers)
    }
    causes, others = [], []
    for name, values in limits.items():
        folded = name.casefold()
        if re.search(r"\bages?\b", folded):
            others.append(_ages(values))
        elif re.search(CAUSE, folded):
            causes.append(_causes(values) + ", as any cause on the certificate" * folded.startswith("mcd"))
        elif re.search(_PLACES, folded):
            others.append(listing((_CODES_AT_END.sub("", value) for value in values), _MOST_NAMED))
        elif folded in ("sex", "gender"):
            others += values if len(values) == 1 else []
        elif re.search(r"race|hispanic|ethnic", folded):
            others.append(listing(values, _MOST_NAMED))
        elif not re.search(r"\byears?\b", folded):
            others.append(f"{name}: {listing(values, _MOST_NAMED)}")
    years = sorted({year for footer in footers for year in footer.years} - unfinished)
    return "; ".join(filter(None, [*_events(footers[0].dataset, causes), *others, _years(years)]))


def _events(dataset: str, causes: list[str]) -> list[str]:
    if "natality" in dataset.casefold():
        return ["Births", *causes]
    if "cancer statistics" in dataset.casefold():
        return ["Cancer deaths" if "mortality" in dataset.casefold() else "Cancer incidence", *causes]
    return causes


def _causes(causes: list[str]) -> str:
    """From values such as "C50.1 (Central portion of breast - Malignant neoplasms)"."""
    found = [match for cause in causes if (match := _CODED.fullmatch(cause))]
    if len(found) < len(causes):
        return listing((cause.lstrip("#") for cause in causes), _MOST_NAMED)
    codes, names = [match[1] for match in found], [match[2] for match in found]
    kinds = {name.partition(" - ")[2] for name in names}
    kind = kinds.pop() if len(kinds) == 1 else ""
    names = [name.removesuffix(f" - {kind}") for name in names]
    # The parts of one organ go by the name that its unspecified part gives it.
    wholes = [name.removesuffix(", unspecified") for name in names if name.endswith(", unspecified")]
    if len(wholes) == 1 and len(codes) > _MOST_NAMED and len({code[:3] for code in codes}) == 1:
        names = wholes
    return f"{kind + ': ' if kind else ''}{listing(names, _MOST_NAMED)} ({listing(codes)})"


def _ages(groups: list[str]) -> str:
    """Groups that meet are one range."""
    spans = []
    for group in groups:
        if not (
            found := re.fullmatch(
                r"(< ?|under )?(\d+)(?: ?- ?(\d+)|(\+))? years?( and over)?", group.casefold()
            )
        ):
            return f"ages {listing(groups, _MOST_NAMED)}"
        first, is_open = int(found[2]), found[4] or found[5]
        spans.append((0, first - 1) if found[1] else (first, None if is_open else int(found[3] or first)))
    runs: list[tuple[int, int | None]] = []
    for start, last in sorted(spans, key=lambda span: span[0]):
        joins = runs and runs[-1][1] == start - 1
        runs.append((runs.pop()[0] if joins else start, last))
    words = [f"{a}+" if b is None else str(a) if a == b else f"{a}-{b}" for a, b in runs]
    return "" if words == ["0+"] else f"ages {listing(words)}"


def _years(years: list[int]) -> str:
    is_run = len(years) > 1 and all(later == year + 1 for year, later in pairwise(years))
    return f"{years[0]} to {years[-1]}" if is_run else listing(years)
