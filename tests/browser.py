"""The system's Chromium, with none of its own traffic."""

import shutil
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium")
_QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


@contextmanager
def new_page(**options):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM or pytest.fail("chromium is not on PATH"),
            args=["--no-first-run", *(f"--disable-{name}" for name in _QUIET)],
        )
        with closing(browser):
            yield browser.new_page(**options)
