"""Saves an instrument, and brings it back exactly as it was, as far as the plan still allows."""

import hashlib
from collections.abc import Mapping
from functools import cache
from typing import Protocol

import msgspec
import numpy as np

from riskstream.arrays import Floats
from riskstream.codec import pack, unpack
from riskstream.market.hours import Hours
from riskstream.market.intake import SavedIntake
from riskstream.models.base import Fit
from riskstream.models.moves import COLUMNS
from riskstream.models.observer import SavedObserver
from riskstream.monitor.alarms import Sent
from riskstream.monitor.facts import NewMoves
from riskstream.monitor.instrument import Instrument, Progress
from riskstream.monitor.live_model import SavedModel
from riskstream.monitor.output import Records
from riskstream.monitor.watchdog import Watchdog

# Raise this when the layout or meaning of a rhythm, move, fit or filter state changes. What was
# saved under another number is worked out again from the stored bars.
_DERIVATION = 1


class Archive(Protocol):
    def saved(self, symbol: str) -> Mapping[str, bytes]:
        """By kind."""

    def history(self, symbol: str, start: int) -> Floats: ...

    def moves(self, symbol: str, first: int, stop: int) -> Floats: ...

    def seen(self, symbol: str) -> list[tuple[int, bytes]]: ...


class SavedModels(msgspec.Struct, array_like=True):
    progress: Progress
    basis: tuple[int, int, int, str]  # of the moves: the derivation, bar, moves kept and hours
    adjustments: str  # the splits and rolls that they allow for
    layout: tuple[tuple[float, ...], bool]  # of the fits: the levels, and any longer horizon
    models: dict[str, SavedModel]
    alarm_bar: int
    sent: Sent
    watchdog: Watchdog


def save(instrument: Instrument, records: Records) -> None:
    symbol, builder, alarms = instrument.symbol, instrument.builder, instrument.alarms
    records.saved["ticks", symbol] = pack(instrument.intake.save())
    if (state := instrument.intake.state).last_time:
        records.latest[symbol] = state.last_time, state.last_price
    for bar in builder.open:
        if news := builder.seen[bar.start].save_news():
            records.seen.append((symbol, bar.start, bar.trades, news))
            instrument.saved_bars.add(bar.start)
    if instrument.changed:
        instrument.changed = False
        records.unseen += [(symbol, bar) for bar in instrument.saved_bars.difference(builder.seen)]
        instrument.saved_bars.intersection_update(builder.seen)
        models = {model.name: model.save() for model in instrument.models}
        checks = alarms.bar, alarms.sent, alarms.watchdog
        basis = _basis(instrument), _adjustments(instrument), _layout(instrument)
        records.saved["models", symbol] = pack(
            SavedModels(instrument.progress, *basis, models, *checks)
        )


def forget(instrument: Instrument, records: Records) -> None:
    symbol = instrument.symbol
    keys = [(kind, symbol) for kind in ("ticks", "models", "rhythm")]
    records.saved |= dict.fromkeys(keys + [model.fit_key for model in instrument.models])
    records.unseen += [(symbol, bar) for bar in instrument.saved_bars]
    records.moves = [new for new in records.moves if new.symbol != symbol]
    records.moves.append(NewMoves(symbol, 0, np.empty((0, COLUMNS))))  # in the place of all it had


def restore(instrument: Instrument, archive: Archive, records: Records) -> None:
    """`instrument` is new. If what it had learned no longer applies, it learns from its bars."""
    symbol, builder = instrument.symbol, instrument.builder
    saved = archive.saved(symbol)
    intake = unpack(saved["ticks"], SavedIntake) if "ticks" in saved else None
    if intake and intake.bar_length == instrument.plan.bar:
        instrument.intake.restore(intake)
    for start, news in archive.seen(symbol):
        instrument.saved_bars.add(start)
        if start in builder.seen:
            builder.seen[start].restore(news)
    before = unpack(saved["models"], SavedModels) if "models" in saved else None
    if "renewed" in saved:
        records.saved["renewed", symbol] = None
    elif before and _replay(instrument, before, saved, archive):
        _restore_models(instrument, before, saved, archive)
        return instrument.resume()
    instrument.observer.reset()
    records.saved["rhythm", symbol] = None
    instrument.progress = Progress(before.progress.source if before else None)
    if len(bars := archive.history(symbol, 0)):
        end = instrument.observer.grid.period(int(bars[-1, 0]))[1]
        builder.discard(0, end)
        while builder.closed and builder.closed[0].start < end:
            builder.closed.popleft()
        instrument.absorb(bars)
    if before and before.watchdog.failing_until:  # so that its incident can end
        instrument.alarms.watchdog = before.watchdog
    return None


def _replay(
    instrument: Instrument, before: SavedModels, saved: Mapping[str, bytes], archive: Archive
) -> bool:
    """Bring the rhythm up to date. Returns whether it is the one that the models knew."""
    observer = instrument.observer
    if before.basis != _basis(instrument):
        return False
    if "rhythm" in saved:
        observer.restore(unpack(saved["rhythm"], SavedObserver))
    start = max(observer.last_end, before.progress.first_start)
    if start and len(bars := archive.history(instrument.symbol, start)):
        observer.observe(bars)
    return before.adjustments == _adjustments(instrument)


def _restore_models(
    instrument: Instrument, before: SavedModels, saved: Mapping[str, bytes], archive: Archive
) -> None:
    instrument.progress = progress = before.progress
    alarms, symbol = instrument.alarms, instrument.symbol
    alarms.watchdog = before.watchdog
    if before.layout != _layout(instrument):
        progress.forecast_for = None
        return
    if list(before.models) == [model.name for model in instrument.models]:
        alarms.bar, alarms.sent = before.alarm_bar, before.sent
    else:
        progress.forecast_for = None
    for model in instrument.models:
        if was := before.models.get(model.name):
            fit = unpack(saved[model.fit_key[0]], Fit) if was.state else None
            missed = archive.moves(symbol, was.order.count, progress.count) if was.order else None
            model.restore(was, fit, missed)


def _basis(instrument: Instrument) -> tuple[int, int, int, str]:
    plan = instrument.plan
    return _DERIVATION, plan.bar, plan.moves_kept, _digest(instrument.observer.grid.hours)


def _adjustments(instrument: Instrument) -> str:
    observer = instrument.observer
    if not observer.listing.adjustments:
        return "[]"
    return repr([a for a in observer.listing.adjustments if a.time <= observer.last_start])


def _layout(instrument: Instrument) -> tuple[tuple[float, ...], bool]:
    return instrument.plan.levels, bool(instrument.plan.longer_horizons)


@cache
def _digest(hours: Hours | None) -> str:
    return (
        "" if hours is None else hashlib.blake2b(hours.edges.tobytes(), digest_size=8).hexdigest()
    )
