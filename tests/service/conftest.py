from contextlib import ExitStack

import pytest

from tests.service.parts import Broker, Running


@pytest.fixture
def broker(tmp_path):
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def start(tmp_path, broker):
    """Starts monitors on the broker, and stops them after the test."""
    monitors, stack = [], ExitStack()

    def start(settings="", tables="", ready=True, server=""):
        monitors.append(
            Running(tmp_path / f"desk{len(monitors)}", broker, settings, tables, server)
        )
        stack.callback(monitors[-1].stop)
        return monitors[-1].start(ready)

    with stack:
        yield start
