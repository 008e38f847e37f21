"""Everything that leaves the core."""

from dataclasses import dataclass, field

from riskstream.arrays import Floats
from riskstream.models.base import Fit
from riskstream.models.refit import Order
from riskstream.monitor.events import Event


@dataclass(frozen=True)
class FitRequest:
    symbol: str
    model: str
    order: Order


@dataclass(frozen=True)
class FitRecord:
    id: str
    symbol: str
    model: str
    effective: int  # the start of the first bar that it forecast
    fit: Fit


@dataclass(frozen=True)
class NewMoves:
    symbol: str
    first: int  # the position of the first among all of the instrument's moves
    moves: Floats


@dataclass
class Batch:
    events: list[Event] = field(default_factory=list)
    moves: list[NewMoves] = field(default_factory=list)
    fits: list[FitRecord] = field(default_factory=list)
    requests: list[FitRequest] = field(default_factory=list)  # to start once `moves` are stored

    def __len__(self) -> int:
        return len(self.events) + len(self.moves) + len(self.fits) + len(self.requests)

    def extend(self, other: "Batch") -> None:
        self.events += other.events
        self.moves += other.moves
        self.fits += other.fits
        self.requests += other.requests


class Output:
    def __init__(self, seq: int) -> None:
        self.seq = seq
        self.batch = Batch()

    def emit(self, event: Event) -> None:
        self.seq = event.seq = self.seq + 1
        self.batch.events.append(event)

    def take(self) -> Batch:
        batch, self.batch = self.batch, Batch()
        return batch
