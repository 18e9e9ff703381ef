"""The report of any table of counts: findings, the atlas, and then the model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sanova.answers.public import caution, protection
from sanova.atlas.content import Atlas
from sanova.atlas.findings import MOST_DISEASES, MOST_SURPRISES, findings
from sanova.atlas.page import atlas_block
from sanova.atlas.public import public_atlas
from sanova.atlas.size import within_size
from sanova.counts.table import Grid
from sanova.errors import counted
from sanova.files import PathLike
from sanova.geography.scales import Scale
from sanova.rates.labels import groups_of
from sanova.report.blocks import Block, Notes, Section, Text, Verdict

_CRUDE = (
    "These figures are not adjusted for age. Where risk changes with age, an area can look high or low "
    "because of the ages of its people alone."
)
_SMALL = "{}, which many agencies must not release. To hide them, use protect=(1, 9) (--protect 1 9)."
_MOST_LISTED = 200


@dataclass(frozen=True)
class Account:
    """What a result says of itself in its report. For public output it must hold no count.

    Attributes:
        methods: A paragraph for a paper.
        notes: What was done to the input.
        body: The sections about the model.
        doubts: Reasons not to trust the estimates, which come first.
        effects: As in `Atlas`.
        findings: What to say before the atlas's own findings.
    """

    methods: str
    notes: Sequence[str]
    body: Sequence[Section] = ()
    doubts: Sequence[str] = ()
    effects: dict[str, tuple[Grid, Scale]] = field(default_factory=dict)
    findings: Sequence[Block] = ()


def write_atlas(
    path: PathLike,
    atlas: Atlas,
    account: Account,
    title: str,
    *,
    public: bool,
    withhold: bool,
    others: Sequence[Atlas] = (),
) -> Path:
    """The atlas, and the `others` of further measures, are cleaned here for the public."""
    from sanova.report.page import write_report

    atlas = replace(atlas, effects=account.effects if atlas.unit_noun == "area" else {})
    atlas, *others = within_size(
        [public_atlas(each, withhold) if public else each for each in (atlas, *others)]
    )
    brief: list[Block] = [Verdict(text, False) for text in account.doubts]
    brief += account.findings
    for each in (atlas, *others):
        named = f"{each.measure.noun.capitalize()}: " * bool(others)
        brief += [
            Notes(sentences, "There is no estimate to show.", f"{named}{heading}".rstrip(": "))
            for heading, sentences in findings(each)
        ]
    if (more := len(atlas.choices[0].levels) - MOST_DISEASES) > 0:
        brief.append(Text(f"The menus below have {counted(more, 'more outcome')}."))
    notes = list(dict.fromkeys(account.notes))
    if public:
        about = Section("About this page", [Notes([caution(atlas.selection.table), *notes])])
    else:
        about = Section("What was done to the input", [Notes(notes)])
    readings = [
        f"{each.measure.noun.capitalize()}: " * bool(others) + _reading(each) for each in (atlas, *others)
    ]
    methods = [account.methods, *readings, *atlas.remarks, *[caution(atlas.selection.table)] * public]
    sections = [
        Section("In brief", brief),
        Section("Atlas" if atlas.has_outlines else "Estimates", [atlas_block(atlas, title, methods, others)]),
        *_surprises(atlas),
        *account.body,
        about,
        Section("Methods", [Text(account.methods, quoted=True), *map(Text, (*readings, *atlas.remarks))]),
    ]
    lead = [*_lead(atlas), *(f"{each.measure.describe(each.selection)}." for each in others)]
    return write_report(path, title, sections, lead, _notices(atlas))


def _lead(atlas: Atlas) -> list[str]:
    table, measure = atlas.selection.table, atlas.measure
    nouns = {"age": "age group", "period": "period", "disease": "outcome"}
    sizes = [counted(len(atlas.ids), atlas.unit_noun)] * bool(atlas.ids)
    sizes += [counted(len(table.labels[dim]), noun) for dim, noun in nouns.items() if dim in table.labels]
    sizes += [f"by {' and '.join(groups)}"] if (groups := groups_of(table.dims)) else []
    what = f"{'Smoothed' if atlas.is_smoothed else 'Direct'} {measure.with_unit(table)}"
    lines = [f"{what}: {', '.join(sizes)}." if sizes else f"{what}."]
    if not measure.is_crude(atlas.selection) and measure.has_cases:
        lines.append(measure.describe(atlas.selection) + atlas.selection.scope)
    return [*lines, *filter(None, [table.coverage])]


def _surprises(atlas: Atlas) -> list[Section]:
    """The findings name only the first few."""
    diseases = atlas.choices[0].levels
    if len(atlas.surprises) <= MOST_SURPRISES and all(one.disease < MOST_DISEASES for one in atlas.surprises):
        return []
    named = [f"{diseases[one.disease]}, " * (len(diseases) > 1) + one.text for one in atlas.surprises]
    rest = [f"surprises() lists {len(named) - _MOST_LISTED:,} more."] * (len(named) > _MOST_LISTED)
    about = Text(
        f"These counts depart from what the rest of the data predict, {atlas.at_fdr}. The surest come first."
    )
    return [Section("Surprises", [about, Notes([*named[:_MOST_LISTED], *rest])])]


def _reading(atlas: Atlas) -> str:
    measure = atlas.measure
    kind = "posterior medians, with equal-tailed" if atlas.is_smoothed else "direct, with"
    return (
        f"Estimates are {kind} {atlas.coverage} intervals. Rank 1 is the {measure.bad}est. Of the "
        f"{atlas.unit_noun}s listed as clearly {measure.bad}, about 1 in {1 / atlas.fdr:.0f} is expected "
        f"to be a false alarm. {measure.rule(smoothed=atlas.is_smoothed)} {measure.method}"
    ).strip()


def _notices(atlas: Atlas) -> list[str]:
    notices = [_CRUDE] * atlas.measure.is_crude(atlas.selection)
    if protected := atlas.selection.table.protected:
        return [*notices, protection(protected)]
    if "cases" in atlas.data:
        for cases, what in (
            (atlas.data["cases"], "counts"),
            (atlas.selection.table.observed, "sums from a table with counts"),
        ):
            if ((cases >= 1) & (cases <= 9)).any():
                return [*notices, _SMALL.format(f"This report holds {what} of 1 to 9")]
    return notices
