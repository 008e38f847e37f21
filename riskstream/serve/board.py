"""The present state of everything, put together from events alone."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from riskstream.desk.events import BookEvent, IncidentEvent, SilenceStatus
from riskstream.models.plan import Plan
from riskstream.monitor.events import (
    BarEvent,
    Event,
    ExceedanceEvent,
    ForecastEvent,
    InstrumentStatus,
    Json,
    SourceStatus,
)
from riskstream.monitor.implied_event import ImpliedEvent
from riskstream.store.reader import Reader, Selection


class Tile:
    """One instrument."""

    __slots__ = ("bar", "exceedances", "forecasts", "judged", "latest", "stale", "status")

    def __init__(self) -> None:
        self.status: InstrumentStatus | None = None
        self.stale: SilenceStatus | None = None
        self.bar: BarEvent | None = None
        self.forecasts: dict[str, ForecastEvent] = {}  # by model
        self.latest: tuple[int, float] | None = None  # the time and price of the newest tick
        # Since this process started: by model, side, measure and level, and bars by model.
        self.exceedances: Counter[tuple[str, str, str, float]] = Counter()
        self.judged: dict[str, int] = {}

    def status_body(self) -> Json:
        return (self.status.body() if self.status else {}) | (
            self.stale.body() if self.stale else {}
        )


class Board:
    def __init__(self, plan: Plan, sources: Iterable[str]) -> None:
        self.tiles: dict[str, Tile] = {}
        self.sources = {name: SourceStatus(name, "disconnected", "starting") for name in sources}
        self.books: dict[str, BookEvent] = {}
        self.incidents: dict[str, IncidentEvent] = {}  # unresolved
        self.implied: dict[str, ImpliedEvent] = {}
        self.updates = 0  # of a newest tick: it rises for as long as ticks come
        self._plan = plan

    def restore(self, reader: Reader, books: Collection[str], chains: Collection[str]) -> None:
        self.apply(reader.latest_events())
        for state in ("open", "acknowledged"):
            self.apply(reader.incidents(Selection(), state=state))
        self.books = {name: self.books[name] for name in books if name in self.books}
        self.implied = {name: self.implied[name] for name in chains if name in self.implied}
        plan = self._plan
        names = [model.name for model in plan.models]
        for symbol, tile in self.tiles.items():
            self.apply(reader.bars(symbol, Selection(limit=1)))
            for forecast in reader.forecasts(symbol, Selection(limit=len(names)), None):
                is_usual = (forecast.horizons, forecast.levels) == (plan.horizons, plan.levels)
                if is_usual and forecast.model in names:
                    tile.forecasts[forecast.model] = forecast

    def note_ticks(self, latest: Mapping[str, tuple[int, float]]) -> None:
        for symbol, tick in latest.items():
            if (tile := self.tiles.get(symbol)) and tile.latest != tick:
                tile.latest, self.updates = tick, self.updates + 1

    def apply(self, events: Iterable[Event]) -> None:
        tiles = self.tiles
        for event in events:
            if isinstance(event, ForecastEvent):
                (tiles.get(event.symbol or "") or self._tile(event)).forecasts[event.model] = event
            elif isinstance(event, BarEvent):
                tile = self._tile(event)
                tile.bar = event
                for model, forecast in tile.forecasts.items():
                    if forecast.time == event.bar.start:
                        tile.judged[model] = tile.judged.get(model, 0) + 1
            else:
                self._apply_rare(event)

    def _apply_rare(self, event: Event) -> None:
        match event:
            case ExceedanceEvent():
                cell = event.model, event.side, event.measure, event.level
                self._tile(event).exceedances[cell] += 1
            case InstrumentStatus(state="retired"):
                self.tiles.pop(event.symbol or "", None)
            case InstrumentStatus():
                self._tile(event).status = event
            case SilenceStatus():
                self._tile(event).stale = event if event.state == "stale" else None
            case SourceStatus():
                self.sources[event.source] = event
            case BookEvent():
                self.books[event.book] = event
            case IncidentEvent(resolved=None):
                self.incidents[event.id] = event
            case IncidentEvent():
                self.incidents.pop(event.id, None)
            case ImpliedEvent():
                self.implied[event.symbol or ""] = event

    def _tile(self, event: Event) -> Tile:
        symbol = event.symbol or ""
        return self.tiles.get(symbol) or self.tiles.setdefault(symbol, Tile())
