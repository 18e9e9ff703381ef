"""Headless Chromium, for the benchmarks, the tests and the manual's pictures."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sanova.errors import InputError

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def missing() -> str | None:
    """Why there can be no browser, if there cannot."""
    return None if all(_programs()) else "chromium and chromedriver are not on the PATH"


def _programs() -> tuple[str | None, str | None]:
    return shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")


@contextmanager
def chromium(width: int, height: int) -> Iterator[Any]:
    from selenium import webdriver

    program, driver = _programs()
    if not (program and driver):
        raise InputError(f"This needs a browser, and {missing()}. scripts/install-browser.sh installs them.")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*_FLAGS.split(), f"--window-size={width},{height}", *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened
