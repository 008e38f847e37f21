"""Under the event clock, tells a real pause from a tick with a wrong stamp."""

from riskstream.market.times import MINUTE

SHORTEST_LEAP = 2 * MINUTE
_USUAL_WAITS = 4  # a leap is also longer than this many of the instrument's recent waits
_MEMORY = 0.2


def is_leap(wait: int, usual_wait: float) -> bool:
    return wait > SHORTEST_LEAP and wait > _USUAL_WAITS * usual_wait


def learn_wait(wait: int, usual_wait: float) -> float:
    # A night must not open the door to a wrong stamp in the morning.
    return usual_wait + _MEMORY * (min(wait, 2 * usual_wait + SHORTEST_LEAP / 2) - usual_wait)


def agree(held_time: int, next_time: int) -> bool:
    return next_time > held_time - SHORTEST_LEAP // 2
