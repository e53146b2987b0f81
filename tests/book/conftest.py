import os

import chromium
import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser_path():
    if not (path := chromium.find()):
        (pytest.fail if os.environ.get("TBMIX_REQUIRE_BROWSER") else pytest.skip)(chromium.MISSING)
    return path


@pytest.fixture(scope="module")  # no longer, since its event loop would be in other tests' way
def browser(browser_path):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser_path, args=chromium.FLAGS)
