"""What a report is made of. All text is escaped, except in a `Raw` block."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Text:
    """A paragraph. One that is `quoted` is set apart, to be copied into a paper."""

    text: str
    quoted: bool = False


@dataclass(frozen=True)
class Notes:
    """A list of remarks, the sentence that stands in for an empty one, and a heading if it needs one."""

    items: Sequence[str]
    if_empty: str = "The data were used as given."
    heading: str = ""


@dataclass(frozen=True)
class Verdict:
    """A conclusion in plain words, marked as good or bad news."""

    text: str
    passed: bool


@dataclass(frozen=True)
class Table:
    """A sortable table, without its index. A long one has a search box, and is cut at `most_rows`."""

    frame: pd.DataFrame
    caption: str = ""
    most_rows: int = 10_000


@dataclass(frozen=True)
class Figure:
    """A picture: a matplotlib figure, as a `plot_*` method returns it."""

    plot: Any
    caption: str
    dpi: int = 110


@dataclass(frozen=True)
class Raw:
    """The package's own markup, style and script, inserted unescaped.

    Users' text belongs in `data`, which is embedded as JSON that cannot end its element. The script runs
    in a function of its own, with `root` (the element around `html`) and `data` as arguments.
    """

    html: str
    script: str = ""
    style: str = ""
    data: Any = None


Block = Text | Notes | Verdict | Table | Figure | Raw


@dataclass(frozen=True)
class Section:
    """A heading and the blocks under it."""

    title: str
    blocks: Sequence[Block]
