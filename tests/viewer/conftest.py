import shutil

import pytest

from bt_exec.viewer import replay_page
from tests.viewer import runs


@pytest.fixture
def task(tmp_path):
    return runs.workshop(tmp_path)[0]


@pytest.fixture
def task_file(tmp_path):
    return runs.workshop(tmp_path)[1]


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture(scope="package")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the page is tested with playwright")
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None:
        pytest.skip("the page is tested in Chromium, which is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """A tab of 1440x900. The test fails if it logs an error, or asks for anything but the page and its records."""
    tab = browser.new_page(viewport={"width": 1440, "height": 900})
    faults = []
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(error.stack))
    local = ("file:", "data:", "http://127.0.0.1:")
    tab.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
    yield tab
    tab.close()
    assert not faults


@pytest.fixture
def show(page, tmp_path):
    """Open the replay page of some records."""

    def open_page(records):
        path = tmp_path / "replay.html"
        path.write_text(replay_page(records), encoding="utf-8")
        page.goto(path.as_uri())
        page.wait_for_selector("#verdict[data-status]")
        return page

    return open_page
