"""From each [[source]] of a configuration to the source that it describes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from riskstream.errors import InputError, blame
from riskstream.feeds.inbox import Attachment, Source
from riskstream.feeds.mqtt import MqttSource
from riskstream.feeds.mqtt_address import Broker, check_topic, parse_broker
from riskstream.feeds.payloads import decode_standard
from riskstream.market.times import parse_length
from riskstream.service.config import Config
from riskstream.service.secrets import expand


@dataclass(frozen=True)
class SourcePlan:
    name: str
    lateness: int
    make: Callable[[Attachment], Source]
    broker: Broker | None = None  # of an MQTT source


def plan_sources(config: Config, folder: Path) -> list[SourcePlan]:
    with blame("lateness"):
        usual = parse_length(config.lateness)
    plans: list[SourcePlan] = []
    for number, source in enumerate(config.source, 1):
        key = f"source[{number}]"
        with blame(f"{key}.url"):
            broker = parse_broker(expand(source.url, folder))
        with blame(f"{key}.topic"):
            topic = check_topic(source.topic)
        name = source.name or f"{broker}/{topic}"
        if any(plan.name == name for plan in plans):
            raise InputError(f"{key}: {name} is listed twice; remove one, or give each a `name`")
        with blame(f"{key}.lateness"):
            lateness = usual if source.lateness is None else parse_length(source.lateness)
        make = partial(MqttSource, name, broker, topic, decode_standard, source.books_topic)
        plans.append(SourcePlan(name, lateness, make, broker))
    return plans
