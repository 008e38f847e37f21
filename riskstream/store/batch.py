"""One commit's worth of output. It is stored whole or not at all."""

import msgspec

from riskstream.desk.events import BookEvent, IncidentEvent, SilenceStatus
from riskstream.desk.output import AuditRow
from riskstream.monitor.events import (
    BarEvent,
    ExceedanceEvent,
    ForecastEvent,
    InstrumentStatus,
    SourceStatus,
)
from riskstream.monitor.implied_event import ImpliedEvent
from riskstream.monitor.output import Records

AnyEvent = (
    BarEvent
    | ForecastEvent
    | ExceedanceEvent
    | InstrumentStatus
    | SourceStatus
    | SilenceStatus
    | BookEvent
    | IncidentEvent
    | ImpliedEvent
)


class Batch(msgspec.Struct):
    events: list[AnyEvent] = []
    records: Records = msgspec.field(default_factory=Records)
    audit: list[AuditRow] = []
