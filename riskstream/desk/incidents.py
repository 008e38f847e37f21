"""The life of an incident: one for each condition, however it flaps."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgspec
from msgspec.structs import replace

from riskstream.desk.commands import Acknowledge, RefusedError, Resolve
from riskstream.desk.events import IncidentEvent, Step
from riskstream.desk.outbox import Outbox
from riskstream.desk.output import SYSTEM, DeskOutput
from riskstream.desk.rules import CRITICAL, WARNING, DeskRules
from riskstream.market.times import MINUTE
from riskstream.monitor.events import derive_id

MOST_UNRESOLVED = 1_000  # beyond it, the oldest whose condition has ended lapses
_OLD_NEWS = MINUTE
_TOLD_ONE_BY_ONE = 100  # symbols that join an incident; beyond that, each time they double


class Condition(msgspec.Struct):
    key: str
    kind: str
    severity: str
    summary: str
    books: Sequence[str] = ()
    symbols: Sequence[str] = ()
    limit: str | None = None


class Case(msgspec.Struct):
    """An incident that is unresolved, or whose condition outlasts its resolution."""

    key: str
    incident: IncidentEvent
    escalates: int  # by the wall clock, which is the one that people live on
    told: list[str] = []  # routes
    eased: int | None = None  # when a critical condition fell back to a warning


class Incidents:
    def __init__(self, rules: DeskRules, outbox: Outbox, output: DeskOutput) -> None:
        self._rules, self._outbox, self._output = rules, outbox, output
        self.openings: list[tuple[str, int]] = []  # the keys of the very latest
        self._cases: dict[str, Case] = {}  # by id, oldest first
        self._latest: dict[str, Case] = {}  # by key

    def restore(self, cases: Iterable[Case]) -> None:
        for case in sorted(cases, key=lambda case: (case.incident.time, case.incident.id)):
            self._cases[case.incident.id] = self._latest[case.key] = case

    def lasting(self) -> list[str]:
        """The keys of the conditions that have not ended."""
        return [key for key, case in self._latest.items() if case.incident.ended is None]

    def current(self, key: str, time: int) -> IncidentEvent | None:
        """The incident that this condition would be part of."""
        incident = self._latest[key].incident if key in self._latest else None
        over = incident and incident.ended is not None and time - incident.ended > self._rules.rearm
        return None if over else incident

    def report(self, condition: Condition, time: int) -> None:
        before = self.current(condition.key, time)
        worse = before is not None and self._worsens(self._latest[condition.key], condition, time)
        if before is None or (worse and before.resolved):
            self.end(condition.key, time)
            return self._open(condition, time)
        case = self._latest[condition.key]
        books, symbols = (
            list(dict.fromkeys([*old, *new]))
            for old, new in ((before.books, condition.books), (before.symbols, condition.symbols))
        )
        news: dict[str, Any] = {"summary": condition.summary, "books": books, "symbols": symbols}
        if worse:
            if condition.kind != "shock":  # one move is one notification, however far it runs
                case.told, news["acknowledged"], news["escalated"] = [], None, False
                case.escalates = self._output.clock.wall + self._rules.escalate
            self._change(case, "worsened", **news, severity=CRITICAL, ended=None)
        elif before.ended is not None:
            self._change(case, "resumed", **news, ended=None)
        elif (books, symbols) != (before.books, before.symbols) and not before.resolved:
            doubled = len(symbols).bit_length() > len(before.symbols).bit_length()
            if books != before.books or len(symbols) <= _TOLD_ONE_BY_ONE or doubled:
                self._change(case, "widened", **news)
            else:  # its next event will carry them
                case.incident = replace(before, **news)
                self._output.keep("incident", before.id, case)
        return None

    def end(self, key: str, time: int) -> None:
        if (case := self._latest.get(key)) and case.incident.ended is None:
            self._change(case, "ended", ended=time)

    def escalate_overdue(self, restate: Callable[[str], str | None]) -> None:
        for case in list(self._cases.values()):
            is_waiting = case.incident.state == "open" and not case.incident.escalated
            if is_waiting and self._output.clock.wall >= case.escalates:
                case.told, lasts = [], case.incident.ended is None
                summary = (lasts and restate(case.key)) or case.incident.summary
                self._change(case, "escalated", escalated=True, summary=summary)

    def acknowledge(self, command: Acknowledge) -> IncidentEvent:
        case = self._unresolved(command.incident)
        step = Step(command.by, self._output.clock.wall, command.comment)
        self._change(case, "acknowledged", step, acknowledged=case.incident.acknowledged or step)
        return case.incident

    def resolve(self, command: Resolve) -> IncidentEvent:
        case = self._unresolved(command.incident)
        step = Step(command.by, self._output.clock.wall, command.comment, command.cause)
        self._change(case, "resolved", step, resolved=step)
        return case.incident

    def _worsens(self, case: Case, condition: Condition, time: int) -> bool:
        """A return to critical is news if it comes after a resolution, or after a long calm."""
        incident, eased = case.incident, case.eased
        if incident.severity == WARNING or condition.kind != "limit":
            return (incident.severity, condition.severity) == (WARNING, CRITICAL)
        case.eased = (eased or time) if condition.severity == WARNING else None
        self._output.keep("incident", incident.id, case)
        if eased is None or case.eased:
            return False
        return incident.resolved is not None or time - eased > self._rules.rearm

    def _unresolved(self, incident_id: str) -> Case:
        case = self._cases.get(incident_id)
        if case is None or case.incident.resolved:
            raise RefusedError(404, "there is no unresolved incident with that id")
        return case

    def _open(self, condition: Condition, time: int) -> None:
        clock, key = self._output.clock, condition.key
        # The event clock stands still between ticks, and no two incidents may share an id.
        self.openings = [opening for opening in self.openings if opening[1] >= time]
        self.openings.append((key, time))
        self._output.keep("desk", "openings", self.openings)
        incident = IncidentEvent(
            id=derive_id(key, time, self.openings.count((key, time))),
            kind=condition.kind,
            severity=condition.severity,
            time=time,
            summary=condition.summary,
            books=list(condition.books),
            symbols=list(condition.symbols),
            limit=condition.limit,
            old=clock.is_wall and clock.wall - time > _OLD_NEWS,
        )
        case = Case(key, incident, clock.wall + self._rules.escalate)
        self._cases[incident.id] = self._latest[key] = case
        self._change(case, "opened")
        if len(self._cases) > MOST_UNRESOLVED:
            over = (c for c in self._cases.values() if c.incident.ended is not None)
            if oldest := next(over, None):
                cause = f"lapsed: it had ended, and {MOST_UNRESOLVED:,} newer ones are unresolved"
                self.resolve(Resolve(oldest.incident.id, cause, by=SYSTEM))

    def _change(self, case: Case, change: str, step: Step | None = None, **fields: Any) -> None:
        case.incident = incident = replace(case.incident, change=change, seq=0, **fields)
        output = self._output
        output.events.append(incident)
        detail = f"{incident.severity} {incident.kind}: {incident.summary}"
        if step and step.cause:
            detail += f" Cause: {step.cause}"
        by, comment = (step.by, step.comment) if step else (SYSTEM, "")
        output.record(by, change, ", ".join(incident.books), incident.id, detail, comment)
        if (
            change in ("opened", "worsened", "widened", "resumed", "escalated")
            and not incident.resolved
        ):
            case.told = case.told + self._outbox.tell(incident, case.told)
        if incident.resolved and incident.ended is not None:
            del self._cases[incident.id]
            if self._latest.get(case.key) is case:
                del self._latest[case.key]
        output.keep("incident", incident.id, self._cases.get(incident.id))
