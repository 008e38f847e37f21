"""Who must be told of an incident, and what has not reached them yet."""

from collections.abc import Iterable, Sequence

from riskstream.desk.events import IncidentEvent
from riskstream.desk.output import SYSTEM, DeskOutput, Notice
from riskstream.desk.rules import SEVERITIES, Route
from riskstream.monitor.events import derive_id

MOST_WAITING = 2_000  # for one route; beyond it the oldest gives way, and the audit log says so


class Outbox:
    def __init__(self, routes: Sequence[Route], output: DeskOutput) -> None:
        self.waiting: dict[str, dict[str, Notice]] = {route.name: {} for route in routes}
        self._routes, self._output = routes, output

    def restore(self, notices: Iterable[Notice]) -> None:
        for notice in sorted(notices, key=lambda notice: notice.created):
            if notice.route in self.waiting:
                self.waiting[notice.route][notice.id] = notice
            else:
                self._remove(notice, "not notified", "the route has left the configuration")

    def tell(self, incident: IncidentEvent, told: Sequence[str]) -> list[str]:
        """Queue a notice for each route that wants one and is not among `told`. Returns those."""
        names = [r.name for r in self._routes if r.name not in told and _wants(r, incident)]
        for name in names:
            notice_id = derive_id(incident.id, name, incident.severity, incident.escalated)
            notice = Notice(notice_id, name, self._output.clock.wall, incident)
            waiting = self.waiting[name]
            waiting[notice_id] = notice
            self._output.keep("notice", notice_id, notice)
            self._output.notices.append(notice)
            if len(waiting) > MOST_WAITING:
                self._remove(next(iter(waiting.values())), "not notified", "the outbox is full")
        return names

    def delivered(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self._remove(notice, "notified", notice.incident.change)

    def _remove(self, notice: Notice, action: str, why: str) -> None:
        self.waiting.get(notice.route, {}).pop(notice.id, None)
        self._output.keep("notice", notice.id, None)
        books = ", ".join(notice.incident.books)
        self._output.record(SYSTEM, action, books, notice.incident.id, f"{notice.route}: {why}")


def _wants(route: Route, incident: IncidentEvent) -> bool:
    return (
        incident.kind in route.kinds
        and SEVERITIES.index(incident.severity) >= SEVERITIES.index(route.severity)
        and (incident.escalated or not route.only_escalations)
        and (not route.books or not route.books.isdisjoint(incident.books))
    )
