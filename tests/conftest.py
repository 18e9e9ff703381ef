import os
from collections import Counter

import matplotlib
import pytest
from hypothesis import settings

from benchmarks.browser import chromium, missing
from replications import data

matplotlib.use("Agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data sets, which may not be redistributed."""
    if not data.FOLDER.is_dir():
        pytest.skip(f"the real data are absent. {data.ADVICE}")
    return data.FOLDER


@pytest.fixture(scope="session")
def browser():
    if reason := missing():
        pytest.skip(reason)
    with chromium(1200, 1000) as opened:
        yield opened


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


def pytest_terminal_summary(terminalreporter):
    """Say what was skipped, once for each reason."""
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.most_common():
        terminalreporter.line(f"Skipped {count} because {reason.removeprefix('Skipped: ')}", yellow=True)


def _fail_skip_in_ci(report):
    if os.environ.get("CI") and report.skipped:
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))
