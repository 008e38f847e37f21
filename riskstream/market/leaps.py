"""Under the event clock, tells a real pause from a tick with a wrong stamp."""

from riskstream.market.ticks import TickId
from riskstream.market.times import MINUTE

Arrival = tuple[str, int, float, float, TickId]  # source, time, price, size, id

_SHORTEST_LEAP = 2 * MINUTE
_USUAL_WAITS = 4  # a leap is also longer than this many of the instrument's recent waits
_MEMORY = 0.2


class LeapGuard:
    """Holds a tick that leaps far ahead until the next one shows whether time really moved."""

    def __init__(self) -> None:
        self.latest = 0  # the newest time that is trusted; 0 before there is one
        self.held: Arrival | None = None
        self._usual_wait = 0.0

    def is_leap(self, time: int) -> bool:
        wait = time - self.latest
        return wait > _SHORTEST_LEAP and wait > _USUAL_WAITS * self._usual_wait and self.latest > 0

    def trust(self, time: int) -> None:
        if time > self.latest:
            if self.latest:
                # A night must not open the door to a wrong stamp in the morning.
                wait = min(time - self.latest, 2 * self._usual_wait + _SHORTEST_LEAP / 2)
                self._usual_wait += _MEMORY * (wait - self._usual_wait)
            self.latest = time


def agree(held_time: int, next_time: int) -> bool:
    return next_time > held_time - _SHORTEST_LEAP // 2
