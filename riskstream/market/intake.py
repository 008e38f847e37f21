"""Which of an instrument's ticks reach its bars."""

from collections.abc import Callable

from riskstream.market.bars import BarBuilder
from riskstream.market.leaps import Arrival, LeapGuard, agree
from riskstream.market.ticks import TickId

# The reason, the time and the price of a tick that was turned away.
Reject = Callable[[str, int, float], None]

_LASTING = 5  # prices in a row at or below zero


class Intake:
    def __init__(self, builder: BarBuilder, reject: Reject, guard_leaps: bool) -> None:
        self.builder = builder
        self.accepted = 0
        self.last_time = 0
        self.last_price = 0.0
        self._reject = reject
        self._leaps = LeapGuard() if guard_leaps else None
        self._not_positive = 0
        self._doubts = 0
        self._has_history = False

    @property
    def unsupported(self) -> bool:
        return self._not_positive >= _LASTING

    def resume(self, time: int, price: float) -> None:
        """Carry on after history that ends at `time`."""
        self.builder.seal(time)
        self._has_history = True
        self.last_time, self.last_price = time, price
        if self._leaps:
            self._leaps.trust(time)

    def offer(
        self, source: str, time: int, price: float, size: float, tick_id: TickId, lateness: int
    ) -> None:
        if price <= 0:
            self._not_positive += 1
            return self._reject("invalid", time, price)
        self._not_positive = 0
        arrival = (source, time, price, size, tick_id)
        if reason := self.builder.refusal(source, time, tick_id):
            if reason == "late" and self._first_tick_was_wrong(time):
                return self.offer(*arrival, lateness)
            return self._reject(reason, time, price)
        if leaps := self._leaps:
            if held := leaps.held:
                if tick_id is not None and (source, time, tick_id) == (held[0], held[1], held[4]):
                    return self._reject("duplicate", time, price)
                leaps.held = None
                if agree(held[1], time):
                    self._accept(held, min(held[1] - lateness, time))
                else:
                    self._reject("future", held[1], held[2])
            if leaps.is_leap(time):
                leaps.held = arrival
                return None
        return self._accept(arrival, time - lateness)

    def _accept(self, arrival: Arrival, seal: int) -> None:
        _, time, price, _, _ = arrival
        self.builder.add(*arrival)
        self.builder.seal(seal)
        self.accepted += 1
        if time >= self.last_time:
            self.last_time, self.last_price = time, price
        if self._leaps:
            self._leaps.trust(time)

    def _first_tick_was_wrong(self, late_time: int) -> bool:
        """Nothing vouches for an instrument's very first stamp, so two ticks can outvote it.

        Otherwise one wrong stamp would make every tick after it late.
        """
        if not self._leaps or self.accepted != 1 or self._has_history:
            return False
        self._doubts += not agree(self.last_time, late_time)
        if self._doubts < 2:
            return False
        self._reject("future", self.last_time, self.last_price)
        self.builder.open.clear()
        self.builder.sealed = self.last_time = 0
        self._leaps = LeapGuard()
        return True
