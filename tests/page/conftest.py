import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import PATIENCE, program

FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
# The browser logs these by itself, for a refusal or a monitor that a test has stopped.
EXPECTED_LINES = ("Failed to load resource", "WebSocket connection to")


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=FLAGS)


@pytest.fixture
def visit(browser):
    """Opens the page far from UTC. A script error or a request to anywhere else fails the test."""
    context = browser.new_context(timezone_id="Pacific/Auckland")
    context.set_default_timeout(1000 * PATIENCE)
    faults = []

    def note_line(line):
        if line.type == "error" and not line.text.startswith(EXPECTED_LINES):
            faults.append(line.text)

    def visit(address, token=None):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", note_line)
        page.on("request", lambda request: address in request.url or faults.append(request.url))
        page.goto(address)
        if token:
            page.get_by_label("Token").fill(token)
            page.keyboard.press("Enter")
            expect(page.get_by_role("region", name="Incidents")).to_be_visible()
        return page

    yield visit
    context.close()
    assert faults == []
