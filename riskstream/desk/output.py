"""Everything that leaves the desk."""

from dataclasses import dataclass, field

import msgspec

from riskstream.codec import pack
from riskstream.desk.events import IncidentEvent
from riskstream.monitor.events import Event
from riskstream.monitor.output import Saved

SYSTEM = "riskstream"  # in the audit log, for what no person did


class AuditRow(msgspec.Struct, array_like=True):
    recorded: int  # by the wall clock
    time: int  # by the monitor's
    by: str
    action: str
    book: str
    subject: str
    detail: str
    comment: str


class Notice(msgspec.Struct):
    id: str
    route: str
    created: int  # by the wall clock
    incident: IncidentEvent


class Clock(msgspec.Struct):
    is_wall: bool
    wall: int = 0
    market: int = 0  # how far the facts have come
    history: int = 0  # how far history runs; under the event clock, the time until a tick comes

    @property
    def now(self) -> int:
        return self.wall if self.is_wall else self.market or self.history or self.wall


@dataclass
class DeskOutput:
    clock: Clock
    events: list[Event] = field(default_factory=list)
    audit: list[AuditRow] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    retired: list[str] = field(default_factory=list)  # for the monitor to let go of
    _unsaved: dict[tuple[str, str], object] = field(default_factory=dict)

    def record(
        self, by: str, action: str, book: str, subject: str, detail: str, comment: str = ""
    ) -> None:
        times = self.clock.wall, self.clock.now
        self.audit.append(AuditRow(*times, by, action, book, subject, detail, comment))

    def keep(self, kind: str, name: str, value: object) -> None:
        """Save it as it will be at the next checkpoint. None deletes."""
        self._unsaved[kind, name] = value

    def take_saved(self) -> Saved:
        unsaved, self._unsaved = self._unsaved, {}
        return {key: None if value is None else pack(value) for key, value in unsaved.items()}
