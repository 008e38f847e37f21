"""The page in a real browser, on a monitor fed through a real broker."""

import json
import re
import signal
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from riskstream.market.times import MINUTE, parse_time, wall_clock
from tests.page.desk import BARS, HOSTILE, SYMBOLS, TOKENS, Desk
from tests.page.reading import audit_log, figures, press, row, rows
from tests.service.parts import eventually
from tests.simulate import START


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("page"))
    try:
        eventually(lambda: len(desk.get("bars", symbol=HOSTILE).json()["bars"]) == BARS - 1)
        yield desk
    finally:
        desk.close()


@pytest.fixture
def page(desk, visit):
    return visit(desk.address, TOKENS["officer"])


def ticking(desk, page, label):
    """Under the event clock the page is live only while ticks arrive."""

    def is_shown():
        desk.tick("B", desk.paths["B"][-1, -1])
        page.wait_for_timeout(250)
        return label in page.locator("header").get_by_role("status").inner_text()

    eventually(is_shown)


def test_from_a_tick_through_a_breach_mail_and_webhook_to_the_audit_log(desk, page):
    expect(row(page, "Limits", "macro-loss")).to_contain_text("ok")
    assert desk.webhook.received == desk.mailbox.received == []
    opening, before = desk.paths["A"][0, 0], wall_clock()

    desk.tick("A", opening - 12)

    expect(row(page, "Limits", "macro-loss")).to_contain_text(re.compile("12,000.*120%.*breach"))
    assert figures(row(page, "Books", "macro"))[0] == -12_000
    card = page.get_by_role("article").filter(has_text="macro-loss")
    summary = "macro: loss for the day is 12,000 USD, over its limit of 10,000 USD"
    expect(card).to_contain_text(summary)
    hook = eventually(lambda: desk.webhook.received)[0]["message"]
    mail = eventually(lambda: desk.mailbox.received)[0].get_body(["plain"]).get_content()
    incident = re.search(r"incident (\w+), opened", hook)[1]
    assert all(summary in text and incident in text for text in (hook, mail))
    eventually(lambda: desk.get("audit").text.count(",notified,") == 2)

    card.get_by_role("button", name="Acknowledge").focus()
    page.keyboard.press("Enter")
    page.keyboard.type("cutting ")
    desk.tick("A", opening - 15)
    expect(page.get_by_role("dialog")).to_contain_text("now 150%")
    page.keyboard.type("the position")
    press(page.get_by_role("dialog"), "Acknowledge")

    expect(card).to_contain_text(re.compile("Acknowledged by the officer.*cutting the position"))
    expect(page.get_by_role("region", name="Incidents")).to_be_focused()
    steps = [line for line in audit_log(page) if line["subject"] == incident]
    assert [(line["action"], line["by"], line["comment"]) for line in steps] == [
        ("opened", "riskstream", ""),
        *[("notified", "riskstream", "")] * 2,
        ("acknowledged", "the officer", "cutting the position"),
    ]
    assert before < parse_time(steps[-1]["recorded"]) < wall_clock()
    desk.tick("A", desk.paths["A"][-1, -1])
    expect(card).to_contain_text("The condition ended")


def test_a_token_is_needed_and_only_an_officer_sees_actions(desk, visit):
    page = visit(desk.address)
    for wrong, answer in (("x" * 20, "does not know that token"), ("пароль", "only plain")):
        page.get_by_label("Token").fill(wrong)
        press(page, "Sign in")
        expect(page.get_by_role("alert")).to_contain_text(answer)
    for role, token in TOKENS.items():
        assert "macro" not in page.content()
        page.get_by_label("Token").fill(token)
        press(page, "Sign in")
        expect(page.get_by_role("article").first).to_be_visible()
        expect(page.get_by_text(f"the {role}, {role}")).to_be_visible()
        actions = page.get_by_role("button", name=re.compile("^(Acknowledge|Resolve|Raise)"))
        assert (actions.count() > 0) == (role == "officer")
        assert page.get_by_text("Simulated market").count() == 0
        page.reload()
        press(page, "Sign out")
        expect(page.get_by_label("Token")).to_be_focused()
        assert token not in page.evaluate("JSON.stringify([sessionStorage, localStorage])")


def test_hostile_names_and_comments_stay_text_through_a_raise_and_a_resolve(desk, page):
    press(page.get_by_role("table", name="Books"), HOSTILE)
    expect(page.get_by_text(f"{HOSTILE} is incomplete")).to_contain_text("UNPRICED")
    assert figures(row(page, "Positions", "UNPRICED"))[::2] == [None, None]
    assert figures(row(page, "Positions", "__proto__"))[2] > 0
    press(page.get_by_role("table", name="Positions"), HOSTILE)
    expect(page.get_by_role("img", name=f"Candles of {HOSTILE}")).to_be_visible()

    press(page, f"Raise {HOSTILE}/limit")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("New limit").fill("10")
    dialog.get_by_label("Reason").fill(HOSTILE)
    press(dialog, "Raise")
    expect(dialog.get_by_role("alert")).to_contain_text("raise it to 1,000 USD or more")
    dialog.get_by_label("New limit").fill("2000")
    press(dialog, "Raise")
    limit = row(page, "Limits", f"{HOSTILE}/limit")
    expect(limit).to_contain_text(re.compile("Raised until 2024-01-08 03:29.*of 2,000"))

    card = page.get_by_role("article").filter(has_text=f"{HOSTILE}/limit")
    press(card, "Resolve")
    dialog.get_by_label("Cause").fill(HOSTILE)
    dialog.get_by_label("Comment").fill(f"<b>one\n{HOSTILE}")
    press(dialog, "Resolve")
    expect(card).to_have_count(0)
    press(page, "History")
    expect(card).to_contain_text(f"Cause: {HOSTILE}")
    assert card.locator("q").inner_text() == f"<b>one\n{HOSTILE}"
    assert page.locator("img").count() == 1
    assert page.title().endswith("riskstream")
    raises = [line for line in audit_log(page) if line["action"] == "limit raised"]
    assert [(line["by"], line["comment"]) for line in raises] == [("the officer", HOSTILE)]


def test_books_stress_and_what_if_show_the_figures_of_the_chosen_level(desk, page):
    page.get_by_label("Level").select_option("95%")
    book = desk.get("books/firm").json()
    risk = next(r for r in book["risk"] if (r["level"], r["horizon"]) == (0.95, "1bar"))
    long, short = 1000 * desk.paths["A"][-1, -1], 500 * desk.paths["B"][-1, -1]
    wanted = [long + short, long - short, risk["var"], risk["es"]]
    assert figures(row(page, "Books", "firm"))[1:5] == pytest.approx(wanted, abs=0.51)
    parts = [figures(line)[2] for line in rows(page, "Positions").all()]
    assert sum(parts) == pytest.approx(risk["var"], abs=1)

    press(page, "Stress")
    expect(crash := row(page, "Scenario", "Crash")).to_be_visible()
    assert figures(crash)[1] == pytest.approx(-0.1 * long + 0.04 * short, abs=0.51)
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Stress")).to_be_focused()

    press(page.get_by_role("table", name="Books"), "macro")
    press(page, "What if")
    page.get_by_label("Symbol").fill("A")
    page.get_by_label("Quantity").fill("-500")
    page.keyboard.press("Enter")
    expect(var := rows(page, "What if").first).to_contain_text("VaR, 95%")
    before, after, change = figures(var)
    assert [after, change] == pytest.approx([before / 2, -before / 2], abs=1)


def test_the_chart_and_the_counts_agree_with_the_prices_and_forecasts(desk, page):
    page.set_viewport_size({"width": 1700, "height": 900})
    page.get_by_label("Level").select_option("95%")
    page.get_by_label("Measure").select_option("close")
    press(page.get_by_role("table", name="Instruments"), "B")
    expect(chart := page.get_by_role("img", name="Candles of B")).to_be_visible()

    passed = {}  # by bar, for the long side and the short
    for forecast in desk.get("forecasts", symbol="B").json()["forecasts"]:
        cell = {"level": 0.95, "measure": "close", "horizon": "1bar"}.items()
        floor, ceiling = (r for r in forecast["risk"] if cell <= r.items())
        if (bar := (parse_time(forecast["time"]) - START) // MINUTE) < BARS - 1:
            close = desk.paths["B"][bar, -1]
            passed[bar] = close < floor["price"], close > ceiling["price"]
    recent = np.array([hits for bar, hits in passed.items() if bar >= BARS - 121])
    assert recent.sum(axis=0).min() > 0
    wanted = [len(recent), *recent.sum(axis=0), 0.05 * len(recent)]
    assert figures(rows(page, "Recent hits"))[:4] == pytest.approx(wanted, abs=0.051)
    assert chart.locator(".hit").count() == recent.sum()
    expect(page.get_by_text("VaR at 95%")).to_be_visible()
    listed = [100 * floor["var"], 100 * ceiling["var"], np.sum([*passed.values()])]
    assert figures(row(page, "Instruments", "B"))[2:] == pytest.approx(listed, rel=0.005)
    every = sum(figures(line)[-1] for line in rows(page, "Instruments").all())
    assert sum(figures(rows(page, "All hits"))[1:3]) == every

    chart.focus()
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("ArrowLeft")
    high = desk.paths["B"][BARS - 3].max()
    expect(page.locator(".readout")).to_contain_text(re.compile(f"02:27:00.*H {high:.3f}"))


def test_the_keyboard_sorts_and_filters_and_focus_stays_on_a_row_that_moves(desk, page):
    names = rows(page, "Instruments").locator("th")
    table = page.get_by_role("table", name="Instruments")
    table.get_by_role("button", name="Price").focus()
    page.keyboard.press("Enter")
    expect(names).to_have_text(list(SYMBOLS[::-1]))
    page.keyboard.press("Space")
    expect(names).to_have_text(list(SYMBOLS))
    expect(table.locator("[aria-sort=ascending]")).to_have_text("Price")

    (name := table.get_by_role("button", name="__proto__")).focus()
    for price, place in ((150, 1), (desk.paths["__proto__"][-1, -1], 2)):
        desk.tick("__proto__", price)
        expect(names.nth(place)).to_have_text("__proto__")
        assert name.evaluate("button => button === document.activeElement")

    page.get_by_label("Filter instruments").focus()
    page.keyboard.type("PROTO")
    expect(names).to_have_text(["__proto__"])


def test_it_says_when_the_monitor_is_frozen_dead_or_without_its_source(desk, page):
    alarm, marked = page.locator("header").get_by_role("alert"), page.locator("main.outdated")
    ticking(desk, page, "Live")
    assert (alarm.inner_text(), marked.count()) == ("", 0)

    desk.monitor.process.send_signal(signal.SIGSTOP)
    try:
        expect(alarm).to_contain_text(re.compile("Disconnected.*not current"))
        assert marked.count() == 1
        assert page.title().startswith("Disconnected")
    finally:
        desk.monitor.process.send_signal(signal.SIGCONT)
    ticking(desk, page, "Live")

    desk.monitor.stop()
    expect(alarm).to_contain_text("Disconnected")
    desk.broker.stop()
    try:
        desk.monitor.start(ready=False)
        expect(alarm).to_contain_text(re.compile("Stale.*is not subscribed"))
        assert marked.count() == 1
    finally:
        desk.broker.start()
    ticking(desk, page, "Live")
    assert (alarm.inner_text(), marked.count()) == ("", 0)
    desk.tick("A", desk.paths["A"][0, 0] + 3)
    expect(row(page, "Books", "macro")).to_contain_text("+3,000")
    desk.tick("A", desk.paths["A"][-1, -1])
    expect(row(page, "Books", "macro")).not_to_contain_text("+3,000")


def test_it_says_when_the_event_clock_stands_still(desk, page):
    ticking(desk, page, "Live")
    page.clock.set_system_time(datetime.now(UTC) + timedelta(seconds=12))
    alarm = page.locator("header").get_by_role("alert")
    expect(alarm).to_contain_text(re.compile("Stale.*No ticks are arriving"))


def test_a_socket_that_stays_open_but_brings_nothing_is_replaced(desk, page):
    sockets = []

    def lose_all_but_the_snapshot(socket):
        sockets.append(server := socket.connect_to_server())
        if len(sockets) == 1:
            server.on_message(lambda m: json.loads(m)["type"] == "snapshot" and socket.send(m))

    page.route_web_socket(re.compile("types=book"), lose_all_but_the_snapshot)
    page.reload()
    expect(macro := row(page, "Books", "macro")).to_be_visible()
    desk.tick("A", desk.paths["A"][0, 0] + 4)
    expect(macro).to_contain_text("+4,000")
    assert len(sockets) == 2
    desk.tick("A", desk.paths["A"][-1, -1])
    expect(macro).not_to_contain_text("+4,000")


def test_the_routes_behind_the_page_refuse_what_they_do_not_have(desk):
    assert "0.95, 0.99, 0.999" in desk.get("instruments", level="0.5").json()["error"]
    assert desk.get("instruments", horizon="7h").status_code == 400
    for name in ("nothing.js", "%2e%2e/app.py", "views"):
        assert httpx.get(f"{desk.address}/page/{name}", trust_env=False).status_code == 404
