import re
import subprocess
import sys

import pytest

from tests.docs.examples import ROOT
from tests.public_surface import listed


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "-d", folder], cwd=ROOT, check=True)
    return folder


def test_no_page_loads_anything_from_another_host(site):
    remote = re.compile(r"""(?:\bsrc=|<link[^>]*href=|url\(|@import\s*)["']?(?:https?:)?//[^"') ]*""")
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    assert site / "index.html" in files
    assert [found for file in files for found in remote.findall(file.read_text(encoding="utf-8"))] == []


def test_the_api_page_has_every_public_name(site):
    page = (site / "api.html").read_text(encoding="utf-8")
    anchors = {".".join(anchor.split(".")[-2:]) for anchor in re.findall(r'id="(sanova\.[\w.]+)"', page)}
    for owner, section in re.findall(r'<h3 id="sanova[\w.]*\.(\w+)"(.*?)(?=<h[234] )', page, re.DOTALL):
        anchors |= {f"{owner}.{name}" for name in re.findall(r"<b><code>(?:<[^>]*>)?(\w+)", section)}

    def documented(name):
        *_, owner, member = name.split(".")
        return any(f"{one}.{member}" in anchors for one in (owner, "Result", "BayesianResult"))

    names = [name for name, kind in listed().items() if "." in name and kind != "module"]
    from_mapping = ["Batch.get", "Batch.items", "Batch.keys", "Batch.values"]
    assert [name for name in names if not documented(name)] == from_mapping


def test_the_command_line_page_has_every_flag(site):
    page = (site / "command-line.html").read_text(encoding="utf-8")
    sections = dict(re.findall(r'<h3 id="sanova-(\w+)">(.*?)</table>', page, re.DOTALL))
    flags = [name.split()[1:] for name in listed() if name.count(" ") == 2]
    assert flags
    assert [
        (command, flag) for command, flag in flags if f"<code>{flag}</code>" not in sections[command]
    ] == []
