"""The settings of `watch`: the real service, on an exchange or on files."""

from dataclasses import replace
from pathlib import Path

from msgspec import structs

from riskstream.feeds.files import Notify
from riskstream.feeds.playback import Playback, Recording
from riskstream.market.times import format_length
from riskstream.service.config import Config
from riskstream.service.history import by_symbol
from riskstream.service.settings import Settings, resolve
from riskstream.service.sources import SourcePlan

_SOURCE = "files"


def playback_settings(
    config: Config, recording: Recording, speed: float, notify: Notify
) -> Settings:
    config = structs.replace(config, bar=format_length(recording.bar), clock="event")
    settings = resolve(config, Path(), notify)
    return replace(
        settings,
        plan=replace(settings.plan, usual_listing=recording.listing),
        rules=replace(settings.rules, lateness={_SOURCE: 0}),
        history=by_symbol([recording.history]),
        sources=[SourcePlan(_SOURCE, 0, lambda _: Playback(_SOURCE, recording, speed, notify))],
    )
