"""Which of an instrument's ticks reach its bars."""

from collections import deque
from math import exp

import msgspec

from riskstream.market.bars import Bar, BarBuilder, OpenBar
from riskstream.market.lanes import Lane
from riskstream.market.leaps import SHORTEST_LEAP, agree, is_leap, learn_wait
from riskstream.market.seen import Seen
from riskstream.market.spikes import SpikeGuard
from riskstream.market.ticks import REASONS, TickId

Arrival = tuple[str, int, float, float, TickId]  # source, time, price, size, id

_LOWEST_PRICE, _HIGHEST_PRICE = 1e-30, 1e30  # so that no ratio or product of them overflows
_LASTING = 5  # prices in a row at or below zero
_SPIKES_REMEMBERED = 16  # so that one is no news when the broker sends it again
_END_OF_TIME = 2**62


class Tally:
    def __init__(self) -> None:
        self.accepted = 0
        self.outside_hours = 0  # accepted, but outside their instrument's stated hours
        self.rejected = dict.fromkeys(REASONS, 0)
        # For each reason, the latest case: its explanation, or the symbol, time and price.
        self.examples: dict[str, str | tuple[str, int, float]] = {}

    def reject(self, reason: str, example: str | tuple[str, int, float]) -> None:
        self.rejected[reason] += 1
        self.examples[reason] = example


class IntakeState(msgspec.Struct, array_like=True):
    last_time: int = 0
    last_price: float = 0.0
    vouched: bool = False  # more than one lone tick speaks for `last_time`
    doubts: int = 0  # ticks that speak against it
    not_positive: int = 0
    usual_wait: float = 0.0
    leap: Arrival | None = None  # held until the next tick shows whether time really moved
    spikes: SpikeGuard = msgspec.field(default_factory=SpikeGuard)
    suspect: Arrival | None = None  # held until the next tick shows whether the price did
    set_aside: list[Arrival] = msgspec.field(default_factory=list)


class SavedIntake(msgspec.Struct, array_like=True):
    state: IntakeState
    bar_length: int
    sealed: int
    listening_since: int
    open: list[OpenBar]
    closed: list[OpenBar]


class Intake:
    def __init__(
        self, symbol: str, builder: BarBuilder, tally: Tally, guard_leaps: bool, guard_spikes: bool
    ) -> None:
        self.builder = builder
        self.state = IntakeState()
        self.news: list[tuple[int, float]] | None = None  # if a list: each new latest price
        self._symbol, self._tally = symbol, tally
        self._guard_leaps, self._guard_spikes = guard_leaps, guard_spikes

    @property
    def unsupported(self) -> bool:
        return self.state.not_positive >= _LASTING

    def resume(self, end: int, openings: list[tuple[int, float]], close: float) -> None:
        """Carry on after history that runs to `end`, of whose last bars these are the opens."""
        state = self.state
        self.builder.seal(end)
        if end > state.last_time:
            for start, price in openings:
                state.spikes.believe(start, price)
            state.last_time, state.last_price, state.spikes.price = end, close, close
        state.vouched = True

    def offer(self, arrival: Arrival, lateness: int) -> None:
        source, time, price, _, tick_id = arrival
        state = self.state
        if not _LOWEST_PRICE < price < _HIGHEST_PRICE:
            state.not_positive += price <= 0
            return self._reject("invalid", arrival)
        state.not_positive = 0
        if reason := self.builder.refusal(source, time, tick_id):
            if reason == "late" and self._first_tick_was_wrong(time):
                return self.offer(arrival, lateness)
            return self._reject(reason, arrival)
        held = state.leap
        if tick_id is not None and (
            arrival == held or arrival == state.suspect or arrival in state.set_aside
        ):
            return self._reject("duplicate", arrival)
        if held:
            state.leap = None
            if agree(held[1], time):
                self._screen(held, min(held[1] - lateness, time), lateness)
            else:
                self._reject("future", held)
        latest = state.suspect[1] if state.suspect else state.last_time
        if self._guard_leaps and latest and is_leap(time - latest, state.usual_wait):
            state.leap = arrival
            return None
        return self._screen(arrival, time - lateness, lateness)

    def offer_bar(self, source: str, piece: Bar) -> None:
        """A finished part of one of our bars. Whoever made it has screened its ticks."""
        builder, last = self.builder, piece.end - 1
        arrival = source, last, piece.close, piece.volume, "bar"
        if not _LOWEST_PRICE < piece.low <= piece.high < _HIGHEST_PRICE:
            return self._reject("invalid", arrival)
        if reason := builder.refusal(source, last, "bar"):
            return self._reject(reason, arrival)
        builder.add(source, piece.start, piece.open, 0.0, None)
        for extreme in (piece.low, piece.high):
            builder.add(source, last, extreme, 0.0, None)
        self._accept(arrival, piece.end).trades += piece.trades - 4
        self.state.vouched = True
        return None

    def release_suspect(self, lateness: int) -> None:
        """No tick has come in time to contradict it."""
        if held := self.state.suspect:
            self.state.suspect = None
            self._accept(held, held[1] - lateness)

    def open_lane(self, source: str, floor: float, ceiling: float, until: int) -> Lane | None:
        """For the newest open bar, and prices at which neither the owner nor a guard would act."""
        state, bar = self.state, self.builder.open[-1]
        seen = self.builder.seen[bar.start]
        if state.leap or state.suspect or state.not_positive or not state.vouched:
            return None
        if seen.source != source or (state.set_aside and state.set_aside[-1][1] >= bar.close_time):
            return None
        reach = exp(min(state.spikes.limit, 1) / 2.001)
        floor = max(floor, state.spikes.price / reach)
        ceiling = min(ceiling, state.spikes.price * reach)
        if self.news is not None:
            floor, ceiling = max(floor, state.last_price), min(ceiling, state.last_price)
        return Lane(bar, seen, floor, ceiling, min(until, bar.end, bar.close_time + SHORTEST_LEAP))

    def note_lane(self, lane: Lane) -> None:
        """Catch up with the ticks that have gone by it."""
        bar, state = lane.bar, self.state
        if lane.trades != bar.trades:
            lane.trades, state.last_time = bar.trades, bar.close_time
            state.last_price = state.spikes.price = bar.close
            lane.store_ids()

    def save(self) -> SavedIntake:
        builder = self.builder
        clocks = builder.grid.length, builder.sealed, builder.listening_since
        return SavedIntake(self.state, *clocks, builder.open, list(builder.closed))

    def restore(self, saved: SavedIntake) -> None:
        builder, self.state = self.builder, saved.state
        builder.sealed, builder.listening_since = saved.sealed, saved.listening_since
        builder.open, builder.closed = saved.open, deque(saved.closed)
        builder.seen = {bar.start: Seen("") for bar in saved.open}

    def _screen(self, arrival: Arrival, seal: int, lateness: int) -> None:
        state = self.state
        if held := state.suspect:
            state.suspect = None
            if state.spikes.was_spike(held[2], arrival[2], arrival[1] - held[1]):
                state.set_aside = [*state.set_aside[1 - _SPIKES_REMEMBERED :], held]
                self._reject("spike", held)
            else:
                self._accept(held, min(held[1] - lateness, arrival[1]))
        if self._guard_spikes and state.spikes.doubts(arrival[2]):
            state.suspect = arrival
        else:
            self._accept(arrival, seal)

    def _accept(self, arrival: Arrival, seal: int) -> OpenBar:
        _, time, price, _, _ = arrival
        state, bar = self.state, self.builder.add(*arrival)
        self.builder.seal(seal)
        self._tally.accepted += 1
        state.spikes.believe(bar.start, price)
        if (wait := time - state.last_time) >= 0:
            if state.last_time:
                state.vouched = True
                if bar.trades == 1 or wait > SHORTEST_LEAP:
                    state.usual_wait = learn_wait(wait, state.usual_wait)
            if self.news is not None and price != state.last_price:
                self.news.append((time, price))
            state.last_time, state.last_price = time, price
        return bar

    def _reject(self, reason: str, arrival: Arrival) -> None:
        self._tally.reject(reason, (self._symbol, arrival[1], arrival[2]))

    def _first_tick_was_wrong(self, late_time: int) -> bool:
        """Nothing vouches for an instrument's very first stamp, so two ticks can outvote it.

        Otherwise one wrong stamp would make every tick after it late.
        """
        state = self.state
        if not self._guard_leaps or state.vouched:
            return False
        state.doubts += not agree(state.last_time, late_time)
        if state.doubts < 2:
            return False
        self._tally.reject("future", (self._symbol, state.last_time, state.last_price))
        self.builder.discard(0, _END_OF_TIME)
        self.builder.sealed, self.state = 0, IntakeState()
        return True
