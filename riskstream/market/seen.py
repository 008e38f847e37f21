"""The ticks that an open bar has taken, so that a repeat is known for one."""

from array import array
from bisect import bisect_left

from riskstream.codec import pack, unpack

Key = tuple[str, int, int | str]  # source, time and id


class Seen:
    """Most ids are rising numbers from one source. Those cost 16 bytes each, and no hashing."""

    __slots__ = ("_saved", "_unsaved", "ids", "others", "source", "times")

    def __init__(self, source: str) -> None:
        self.source = source
        self.ids, self.times = array("q"), array("q")
        self.others: set[Key] = set()
        self._saved = 0
        self._unsaved: list[Key] = []

    def holds(self, source: str, time: int, tick_id: int | str) -> bool:
        ids = self.ids
        if type(tick_id) is int and ids and tick_id <= ids[-1] and source == self.source:
            place = bisect_left(ids, tick_id)
            if ids[place] == tick_id and self.times[place] == time:
                return True
        return (source, time, tick_id) in self.others

    def add(self, source: str, time: int, tick_id: int | str) -> None:
        ids = self.ids
        if type(tick_id) is int and source == self.source and (not ids or tick_id > ids[-1]):
            ids.append(tick_id)
            self.times.append(time)
        else:
            self.others.add((source, time, tick_id))
            self._unsaved.append((source, time, tick_id))

    def add_rising(self, times: bytes, ids: bytes) -> None:
        self.times.frombytes(times)
        self.ids.frombytes(ids)

    def save_news(self) -> bytes | None:
        """What has been added since the last call."""
        first, others = self._saved, self._unsaved
        if first == len(self.ids) and not others:
            return None
        self._saved, self._unsaved = len(self.ids), []
        return pack((self.source, self.ids[first:].tobytes(), self.times[first:].tobytes(), others))

    def restore(self, news: bytes) -> None:
        self.source, ids, times, others = unpack(news, tuple[str, bytes, bytes, list[Key]])
        self.ids.frombytes(ids)
        self.times.frombytes(times)
        self.others.update(others)
        self._saved = len(self.ids)
