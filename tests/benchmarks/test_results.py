import re

import pytest
import typer

from benchmarks import __main__ as command
from benchmarks import results
from benchmarks.rows import Case, Versus
from replications.records import choose


def test_a_rerun_replaces_only_its_own_rows_and_a_bound_is_marked(tmp_path):
    page, cases = tmp_path / "speed.md", ["r.one", "r.two", "r.never", "wait.never"]
    page.write_text("<!-- benchmarks: r -->\nstale\n<!-- end -->\n<!-- benchmarks: wait -->\n<!-- end -->\n")
    results.write("r.two", [Versus("Second", 4.0, "TMB", 30.0, 7.5, at_least=True)], tmp_path)
    for seconds in (9.0, 1.23456):
        results.write("r.one", [Versus("First", seconds, "mgcv", 2.0, 1.62, agree=True)], tmp_path)
    lines = results.filled(page, cases, tmp_path).splitlines()
    assert [line for line in lines if line.startswith("| ") and "---" not in line] == [
        "| Work | Seconds | Peer | Its seconds | Ratio | Agree |",
        "| First | 1.23 | mgcv | 2 | 1.62 | yes |",
        "| Second | 4 | TMB | over 30 | over 7.5 |  |",
    ]
    assert "Not measured yet." in lines


def test_a_case_that_fails_keeps_its_rows_and_the_next_still_runs(monkeypatch):
    def failing(quick):
        yield Versus("Before", 1.0)
        raise RuntimeError

    written = {}
    cases = {"a": Case(failing, 0), "b": Case(lambda quick: iter([Versus("After", 1.0)]), 0)}
    monkeypatch.setattr(command, "CASES", cases)
    monkeypatch.setattr(results, "write", lambda name, rows: written.update({name: rows[-1].work}))
    with pytest.raises(typer.Exit):
        command.main()
    assert written == {"a": "Before", "b": "After"}


@pytest.mark.parametrize("page", [command.PAGE, command.README], ids=lambda page: page.name)
def test_the_tables_are_those_of_the_results(page):
    assert page.read_text("utf-8") == results.filled(page, list(command.CASES)), "Run the benchmarks' --docs."


def test_the_page_has_a_table_for_every_case_and_every_result_has_a_case():
    groups = re.findall(r"<!-- benchmarks: (\S+) -->", command.PAGE.read_text("utf-8"))
    assert sorted(choose(groups, list(command.CASES))) == sorted(command.CASES)
    assert {file.stem for file in results.FOLDER.glob("*")} <= set(command.CASES)
