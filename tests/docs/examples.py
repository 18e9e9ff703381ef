"""Run the examples of a page of the manual, in order and in one namespace.

- A `python` block is run. A `py` block is not.
- A `text` block straight after one is what it must print. A decimal may be off by one in its last place.
- In a `console` block, each line that starts with `$ sanova` must exit with 0.
- `<!-- check: expression -->` must be true. It holds the prose beside it to what the code gives.
- A ConvergenceWarning is an error, but in the block after `<!-- unconverged -->`, which must give one.
"""

import contextlib
import io
import re
import shlex
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from typer.testing import CliRunner

from sanova import ConvergenceWarning
from sanova.cli import app, console

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]

_STEP = re.compile(
    r"(?P<unconverged>^<!-- unconverged -->\s+)?"
    r"^(?P<indent> *)```(?P<language>\w*)[^\n]*\n(?P<code>.*?)^ *```$"
    r"(?:\s+^```text\n(?P<shown>.*?)^```$)?"
    r"|^<!-- check: (?P<claim>.*?) -->",
    re.MULTILINE | re.DOTALL,
)
_DECIMAL = re.compile(r"-?\d+\.(\d+)")


@dataclass(frozen=True)
class Step:
    language: str
    code: str
    line: int
    shown: str | None = None
    unconverged: bool = False


def steps(page):
    text, found = page.read_text(encoding="utf-8"), []
    for match in _STEP.finditer(text):
        line = text.count("\n", 0, match.start("claim" if match["claim"] else "code")) + 1
        if match["claim"]:
            found.append(Step("python", f"assert {match['claim']}, 'the prose is out of date'", line))
        elif match["language"] == "python" or (match["language"] == "console" and commands(match["code"])):
            code = re.sub(rf"(?m)^{match['indent']}", "", match["code"])
            found.append(Step(match["language"], code, line, match["shown"], bool(match["unconverged"])))
    return found


def commands(block):
    lines = (line.strip() for line in block.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[2:] for line in lines if re.match(r"\$ (\S*/)?sanova\b", line)]


def pictures(page):
    """The files that the page shows."""
    links = re.findall(r"!\[[^]]*]\(([^)\s]+)", page.read_text(encoding="utf-8"))
    return [page.parent / link for link in links]


def drawn_pictures(page):
    """The names of the pictures that the page both shows and draws."""
    saved = {name for step in steps(page) for name in re.findall(r'savefig\("([^"]+)"', step.code)}
    return sorted(saved & {picture.name for picture in pictures(page)})


def run_page(page, folder):
    namespace = {"__name__": "__main__"}
    with contextlib.chdir(folder):
        for step in steps(page):
            _run_step(page, step, namespace)


def _run_step(page, step, namespace):
    place = f"{page.name}, line {step.line}"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        if step.language == "console":
            printed = "".join(_run_command(place, words, caught) for words in commands(step.code))
        else:
            with contextlib.redirect_stdout(io.StringIO()) as output:
                # The padding makes a traceback give the page's own line.
                exec(compile("\n" * (step.line - 1) + step.code, str(page), "exec"), namespace)
            printed = output.getvalue()
    unconverged = [str(one.message) for one in caught if issubclass(one.category, ConvergenceWarning)]
    assert bool(unconverged) == step.unconverged, f"{place}: ConvergenceWarning: {unconverged or 'none'}"
    assert step.shown is None or _agrees(step.shown, printed), f"{place} prints otherwise:\n{printed}"


def _run_command(place, words, caught):
    # Commands show their own warnings, which would hide them from the record.
    with mock.patch.object(console, "_show_warning", lambda *w: caught.append(warnings.WarningMessage(*w))):
        result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0, f"{place}: sanova {shlex.join(words)} failed:\n{result.output}"
    return result.stdout


def _agrees(shown, printed):
    wanted, given = shown.split(), printed.split()
    return len(wanted) == len(given) and all(map(_same_word, wanted, given))


def _same_word(shown, printed):
    if (decimal := _DECIMAL.fullmatch(shown)) and _DECIMAL.fullmatch(printed):
        return abs(float(shown) - float(printed)) < 1.5 * 10 ** -len(decimal[1])
    return shown == printed
