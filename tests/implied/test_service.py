"""From option quotes on Mosquitto to an `implied` event and its metric."""

from datetime import UTC, datetime

import pytest

from riskstream.market.times import wall_clock
from tests.implied.simulated import options, true_var
from tests.implied.test_live import payload
from tests.service.parts import eventually


def test_option_quotes_become_an_implied_event_and_its_metric(start, broker):
    monitor = start("levels = [0.99]", '[[chain]]\nsymbol = "A"\nhorizons = ["30cd"]\n')
    client = monitor.client("types=implied")
    eventually(lambda: "subscribed to option quotes" in monitor.log)
    assert eventually(lambda: monitor.metric("implied_stale", symbol="A")) == 1

    broker.publish(payload(wall_clock(), options(day=datetime.now(UTC).date())), topic="options/A")
    (risk,) = client.wait_for("implied", symbol="A", stale=False)["risk"]
    assert risk["simple_var"] == pytest.approx(true_var(30, 0.99), rel=0.03)
    exported = eventually(lambda: monitor.metric("implied_var_return", symbol="A", horizon="30cd"))
    assert exported == pytest.approx(risk["var"])
    assert monitor.metric("implied_stale", symbol="A") == 0
