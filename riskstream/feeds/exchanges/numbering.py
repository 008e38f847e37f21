"""An exchange numbers each symbol's trades one by one, which shows repeats and gaps."""

from collections import deque

_REMEMBERED_GAPS = 64


class Numbering:
    def __init__(self) -> None:
        self._last: int | None = None
        self._last_time = 0
        self._gaps: deque[range] = deque(maxlen=_REMEMBERED_GAPS)

    def admit(self, number: int, time: int) -> int | None:
        """How many trades were skipped before this one, or None if it is a repeat."""
        last = self._last
        if last is not None and number <= last:
            if self._fills_gap(number):
                return 0
            if time <= self._last_time:
                return None
            # No repeat is newer than every trade so far: the numbers have started again.
            last = None
            self._gaps.clear()
        self._last, self._last_time = number, max(time, self._last_time)
        if last is None or number == last + 1:
            return 0
        self._gaps.append(range(last + 1, number))
        return number - last - 1

    def _fills_gap(self, number: int) -> bool:
        for gap in self._gaps:
            if number in gap:
                self._gaps.remove(gap)
                self._gaps.extend(
                    filter(None, (range(gap.start, number), range(number + 1, gap.stop)))
                )
                return True
        return False
