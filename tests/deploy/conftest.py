import os

import pytest

from tests.deploy.stack import DEPLOY, Stack
from tests.service.receivers import Webhook
from tests.support import program


@pytest.fixture
def webhook():
    webhook = Webhook()
    yield webhook
    webhook.close()


def laid_out(folder, file, webhook):
    stack = Stack(folder, DEPLOY / file, webhook)
    stack.edit("prometheus", "/etc/prometheus/prometheus.yml", "interval: 10s", "interval: 1s")
    return stack


@pytest.fixture
def stack(tmp_path, webhook):
    program("mosquitto")
    stack = laid_out(tmp_path, "compose.yaml", webhook)
    if os.geteuid() == 0:  # it would become a user that cannot read the folder
        stack.edit(
            "mosquitto", "/mosquitto/config/mosquitto.conf", "listener", "user root\nlistener"
        )
    yield stack
    stack.stop()


@pytest.fixture
def cluster(tmp_path, webhook):
    stack = laid_out(tmp_path, "cluster/compose.yaml", webhook)
    yield stack
    stack.stop()
