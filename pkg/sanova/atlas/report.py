"""The report of either kind of map fit: findings, the atlas, and then the model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sanova.atlas.content import Atlas
from sanova.atlas.findings import MOST_DISEASES, findings
from sanova.atlas.page import atlas_block
from sanova.atlas.public import NO_GUARANTEE, public_atlas
from sanova.errors import counted
from sanova.files import PathLike
from sanova.report.blocks import Block, Notes, Section, Text, Verdict
from sanova.results.convergence import Convergence

_CRUDE = (
    "These figures are not adjusted for age. Where risk changes with age, an area can look high or low "
    "because of the ages of its people alone."
)
_SMALL = (
    "{}, which many agencies must not release. For output that holds no count, use public=True (--public)."
)
_READING = (
    "Estimates are posterior medians, with equal-tailed 95% intervals. Rank 1 is the highest. Of the areas "
    "listed as clearly high, about 1 in 20 is expected to be a false alarm."
)
_RELIABLE = (
    " An estimate is unreliable if its interval is wider than the estimate itself, which is CDC's rule."
)


@dataclass(frozen=True)
class Report:
    """For public output, `body`, `notes` and `methods` must hold no count. The atlas is cleaned here."""

    title: str
    atlas: Atlas
    convergence: Convergence
    body: Sequence[Section]
    notes: Sequence[str]
    methods: str

    def write(self, path: PathLike, *, public: bool, withhold: bool) -> Path:
        from sanova.report.page import write_report

        atlas = public_atlas(self.atlas, withhold) if public else self.atlas
        brief: list[Block] = [] if self.convergence.passed else [Verdict(self.convergence.text, False)]
        brief += [
            Notes(sentences, "There is no estimate to show.", heading)
            for heading, sentences in findings(atlas)
        ]
        if (others := len(atlas.choices[0].levels) - MOST_DISEASES) > 0:
            brief.append(Text(f"The menus below have {counted(others, 'more outcome')}."))
        reading = _READING + _RELIABLE * (atlas.kind != "measurement")
        notes = list(dict.fromkeys(self.notes))
        if public:
            about = Section("About this page", [Notes([NO_GUARANTEE, *notes])])
        else:
            about = Section("What was done to the input", [Notes(notes)])
        sections = [
            Section("In brief", brief),
            Section("Atlas" if atlas.has_outlines else "Estimates", [atlas_block(atlas, self.title)]),
            *self.body,
            about,
            Section("Methods", [Text(self.methods, quoted=True), *map(Text, (reading, *atlas.remarks))]),
        ]
        return write_report(path, self.title, sections, atlas.lead, _notices(atlas))


def _notices(atlas: Atlas) -> list[str]:
    notices = [_CRUDE] * atlas.is_crude
    if "cases" in atlas.data:
        cases = atlas.data["cases"]
        if ((cases >= 1) & (cases <= 9)).any():
            notices.append(_SMALL.format("This report holds counts of 1 to 9"))
        elif atlas.has_small_cells:
            notices.append(_SMALL.format("This report holds sums from a table with counts of 1 to 9"))
    return notices
