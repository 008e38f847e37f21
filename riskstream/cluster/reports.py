"""What shards and the desk leave for each other in their commits."""

from collections import deque
from collections.abc import Iterator, Mapping

import msgspec

from riskstream.codec import pack, unpack
from riskstream.monitor.facts import AnyFact, Settled
from riskstream.monitor.output import Saved

WATCH_LIST, CURSORS = ("cluster", "watch list"), ("cluster", "cursors")

Group = tuple[int, list[AnyFact]]  # the facts of one message, after its place in the tick stream


class WatchList(msgspec.Struct):
    version: int
    symbols: frozenset[str]


class Progress(msgspec.Struct):
    """A shard's, saved under the kind "shard"."""

    through: int = 0  # every tick of the stream up to here has had its effect
    settled: int = -1  # and up to here no fit is awaited either, so all its facts are out
    reports: int = 0  # each is saved under the kind "report", until the desk has taken it
    watch_version: int = 0


def report_name(shard: str, number: int) -> str:
    return f"{shard} {number:012}"


class Merger:
    """Puts the shards' facts in the order that one process would have had them in.

    Under the event clock that is the order of the tick stream. The wall clock waits for no shard.
    """

    def __init__(
        self, shards: int, saved: Mapping[str, Mapping[str, bytes]], in_order: bool
    ) -> None:
        self.progress = {str(shard): Progress() for shard in range(shards)}
        self._in_order = in_order
        self._queues: dict[str, deque[tuple[str, deque[Group]]]] = {
            s: deque() for s in self.progress
        }
        self._settled = dict.fromkeys(self.progress, 0)
        self._finished: list[str] = []
        self._taken: dict[str, int] = {}  # groups, of the reports that are begun
        if cursors := saved["cluster"].get(CURSORS[1]):
            self._taken = unpack(cursors, dict[str, int])
        self.note(
            {
                (kind, name): data
                for kind in ("shard", "report")
                for name, data in saved[kind].items()
            }
        )

    @property
    def has_taken_all(self) -> bool:
        return not any(self._queues.values())

    def note(self, saved: Saved) -> None:
        for (kind, name), data in saved.items():
            if kind == "shard" and data:
                self.progress[name] = unpack(data, Progress)
            elif kind == "report" and data:
                groups = unpack(data, list[Group])[self._taken.get(name, 0) :]
                self._queues[name.split()[0]].append((name, deque(groups)))

    def ready(self) -> Iterator[list[AnyFact]]:
        until = min(progress.settled for progress in self.progress.values())
        while heads := [(q[0][1][0][0], shard) for shard, q in self._queues.items() if q]:
            place, shard = min(heads)
            if self._in_order and place > until:
                return
            name, groups = self._queues[shard][0]
            facts = groups.popleft()[1]
            self._taken[name] = self._taken.get(name, 0) + 1
            if not groups:
                self._queues[shard].popleft()
                self._finished.append(name)
                del self._taken[name]
            yield [self._joined(shard, fact) for fact in facts]

    def checkpoint(self) -> Saved:
        finished, self._finished = self._finished, []
        return dict.fromkeys(("report", name) for name in finished) | {CURSORS: pack(self._taken)}

    def _joined(self, shard: str, fact: AnyFact) -> AnyFact:
        """The cluster has settled as far as its slowest shard."""
        if not isinstance(fact, Settled):
            return fact
        self._settled[shard] = fact.time
        return Settled(fact.source, min(self._settled.values()))
