"""The demo's page, where there are no tokens."""

import json
import re
import signal
import subprocess

import pytest
from playwright.sync_api import expect

from tests.page.reading import audit_log, figures, press, row
from tests.service.parts import eventually
from tests.support import COMMAND, PATIENCE


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    log = tmp_path_factory.mktemp("demo") / "log.txt"
    with log.open("w") as output:
        demo = subprocess.Popen([*COMMAND, "demo", "--port", "0"], stdout=output)
    try:
        yield eventually(lambda: re.search(r"(http://\S+)\s", log.read_text()))[1]
    finally:
        demo.send_signal(signal.SIGINT)
        demo.wait(PATIENCE)


def test_it_is_labelled_and_shows_a_breach_that_anyone_acknowledges_by_name(address, visit):
    page = visit(address)
    expect(page.get_by_text("Simulated market")).to_be_visible()
    expect(row(page, "Limits", "equities-var")).to_contain_text("breach")
    card = page.get_by_role("article").filter(has_text="equities-var")
    # At the demo's speed a minute of play is an hour of the market, which opens at 13:00.
    expect(card).to_contain_text(re.compile(r"critical.*open · 13:\d\d"))

    press(card, "Acknowledge")
    press(page.get_by_role("dialog"), "Acknowledge")
    expect(page.get_by_label("Your name")).to_be_focused()
    page.keyboard.type("night desk\n")
    expect(card).to_contain_text("Acknowledged by night desk")
    assert ("acknowledged", "night desk") in {(r["action"], r["by"]) for r in audit_log(page)}


def test_implied_var_stands_beside_the_statistical_and_a_phone_fits_it_all(address, visit):
    page, sent = visit(address), []

    def keep(frame):
        event = json.loads(frame)
        for chain in event.get("implied", [event] * (event["type"] == "implied")):
            for risk in chain["risk"]:
                if (risk["horizon"], risk["level"]) == ("30cd", 0.99) and risk["statistical_var"]:
                    sent.append([100 * risk["var"], 100 * risk["statistical_var"]])

    page.on("websocket", lambda socket: socket.on("framereceived", keep))
    page.reload()
    month = row(page, "Implied", "30 calendar days")
    expect(month).to_contain_text("×")
    assert pytest.approx(figures(month)[:2], abs=0.051) in sent

    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.get_by_role("img", name="Candles")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
