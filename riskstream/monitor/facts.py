"""What the monitor tells the desk. The desk knows nothing else, so it can run elsewhere."""

import msgspec

from riskstream.arrays import Floats


class Fact(msgspec.Struct, tag=True, array_like=True, gc=False):
    pass


class Heard(Fact):
    """A bar has begun or, if there is no `source`, history has ended."""

    symbol: str
    source: str
    time: int
    overdue: int  # when silence would have grown unusual
    state: str


class Mark(Fact):
    """The latest price of a watched instrument."""

    symbol: str
    time: int
    price: float
    live: bool  # not from history
    vouched: bool  # its time may move the event clock


class Outlook(Fact):
    """The first model's forecast for a watched instrument."""

    symbol: str
    time: int
    end: int
    since: int  # the end of the bar before
    opens: int  # the market is closed from `since` until this
    resumes: int  # when the bar after this one is expected
    reference: float
    risk: Floats | None  # of the close: [horizon, side, level, VAR or ES]


class NewMoves(Fact):
    symbol: str
    first: int  # the position of the first among all of the instrument's moves
    moves: Floats


class Extreme(Fact):
    """A move that may be rare enough to count as a shock."""

    symbol: str
    time: int
    change: float  # a log return
    period_days: float  # between such moves, in this direction


class Doubt(Fact):
    """The first model has begun to fail its test or, with no `finding`, has stopped."""

    symbol: str
    time: int
    finding: str | None


class Unsupported(Fact):
    """Its prices have gone to zero or below, or have come back."""

    symbol: str
    is_so: bool


class Connection(Fact):
    source: str
    time: int
    connected: bool
    message: str


class Settled(Fact):
    """Under the wall clock: every tick of the source up to `time` has been seen."""

    source: str
    time: int


AnyFact = Heard | Mark | Outlook | NewMoves | Extreme | Doubt | Unsupported | Connection | Settled
