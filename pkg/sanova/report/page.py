"""Turn sections into HTML."""

import base64
import io
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from sanova.files import PathLike, atomic_path
from sanova.report.blocks import Figure, Section
from sanova.report.cells import column_text, is_numeric
from sanova.version import __version__

# A browser lays out this many rows at once without a pause; the rest wait behind a button.
_ROWS_AT_FIRST = 100


def write_report(
    path: PathLike,
    title: str,
    sections: Sequence[Section],
    lead: Sequence[str] = (),
    notices: Sequence[str] = (),
) -> Path:
    """Write the page, with `lead` and then any `notices` under its title, and return its path."""
    template = _templates().get_template("page.html")
    page = template.render(title=title, lead=lead, notices=notices, sections=sections, version=__version__)
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return Path(path).expanduser()


def notebook_view(title: str, lead: Sequence[str], frame: pd.DataFrame, notes: Sequence[str]) -> str:
    """A fragment of HTML with no script or style of its own."""
    shown = frame if len(frame) <= 30 else frame.head(10)
    template = _templates().get_template("notebook.html")
    return template.render(title=title, lead=lead, frame=shown, total=len(frame), notes=notes)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(rows_at_first=_ROWS_AT_FIRST)
    environment.filters.update(kind=lambda block: type(block).__name__, heads=_heads, png=_png)
    environment.filters.update(rows=_rows, grouped_rows=partial(_rows, grouped=True))
    return environment


def _heads(frame: pd.DataFrame) -> list[tuple[str, bool]]:
    return [(str(name), is_numeric(column)) for name, column in frame.items()]


def _rows(frame: pd.DataFrame, grouped: bool = False) -> list[tuple[str, ...]]:
    return list(zip(*(column_text(column, grouped) for _, column in frame.items()), strict=True))


def _png(block: Figure) -> str:
    image = io.BytesIO()
    block.plot.savefig(image, format="png", dpi=block.dpi, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode("ascii")
