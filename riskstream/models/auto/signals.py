"""The running averages of `auto`, and the signals read from them. All are free of units."""

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models import moves as column
from riskstream.models.filters.base import LONG_SCALE, OUTLOOK, SHORT_SCALE
from riskstream.terms import CLOSE, TOUCH

# In bars. The base scale is a weighted sum of the average magnitudes at these half-lives.
_HALF_LIVES = np.array([1.0, 3, 10, 40, 160, 640, 2560, 10_000])
_KEEP = 0.5 ** (1 / _HALF_LIVES)
_SPEEDS = len(_HALF_LIVES)
_BASE_WEIGHTS = np.array([0.16, 0.12, 0.22, 0.2, 0.13, 0.08, 0.05, 0.04])
_ANCHOR_WEIGHTS = np.array([0, 0, 0, 0.1, 0.25, 0.3, 0.2, 0.15])
_LAST, _QUICK, _RECENT, _HOURS, _DAYS, _SLOW = 0, 1, 2, 4, 5, 6

# Signals from past bars. The last three change sign for the short side.
PAST_SIGNALS = (
    "quick size", "slow size", "burst", "trend", "channel",
    "volume", "leverage", "after a gap", "last return", "recent return", "momentum",
)  # fmt: skip
_PAST, _SIGNED = len(PAST_SIGNALS), 3

# Signals from the coming bar's place in the day.
TIME_SIGNALS = (
    "season",
    "season rise",
    "gap",
    "wait",
    "slot spread",
    "hour spread",
    "week spread",
    "slot lately",
)
_TIME = len(TIME_SIGNALS)

# Weights are [signal, SIZE or STRETCH]: the first moves the whole tail, the second its far end.
SIZE, STRETCH = range(2)

# An outlook, and the rest of a state after it.
ANCHOR, LONG_STRETCH, SHORT_STRETCH, RECENT_SEASON = range(OUTLOOK, OUTLOOK + 4)
LONG_TOUCH, SHORT_TOUCH = OUTLOOK + 4, OUTLOOK + 5  # factors on the scale, for touches alone
WIDTH = OUTLOOK + 6
_WEIGHT, _SIZE, _RETURN = (WIDTH + n * _SPEEDS for n in range(3))
(
    _SQUARE,
    _LAST_VOLUME,
    _USUAL_VOLUME,
    _ABOVE,
    _BELOW,
    _LEVERAGE,
    _MOMENTUM,
    _LAST_GAP,
    _BASE,
    _TREND,
    _STATE,
) = range(_RETURN + _SPEEDS, _RETURN + _SPEEDS + 11)

_CAP = 8.0  # times the base
_LEARNING_BARS = 500  # before an instrument's own leverage and momentum count for half
_BOUND = 2.5  # on any signal, so that nothing unseen can send a forecast far


def start_state(typical: float) -> Floats:
    """As if one bar of the typical magnitude had been seen."""
    state = np.zeros(_STATE)
    state[_WEIGHT:_SIZE] = state[[LONG_TOUCH, SHORT_TOUCH]] = 1
    state[[LONG_SCALE, SHORT_SCALE, ANCHOR, _BASE]] = state[_SIZE:_RETURN] = typical
    state[_SQUARE] = typical**2
    return state


@kernel
def _mean_size(state: Floats, speed: int) -> float:
    return float(state[_SIZE + speed] / state[_WEIGHT + speed])


@kernel
def _trend(state: Floats, speed: int) -> float:
    """The recent return in standard deviations, levelling off at 3."""
    spread = max(state[_BASE], _mean_size(state, speed)) / np.sqrt(1 - _KEEP[speed] ** 2)
    return float(3 * np.tanh(state[_RETURN + speed] / spread / 3))


@kernel
def _learn(state: Floats, move: Floats) -> None:
    base = state[_BASE]
    shrink = min(
        1.0, _CAP * max(base, _mean_size(state, _SLOW)) / max(move[column.MAGNITUDE], 1e-300)
    )
    size, change = shrink * move[column.MAGNITUDE], shrink * move[column.RETURN]
    # Whether a fall has been followed by more movement, and by a further fall.
    state[_LEVERAGE] = _KEEP[_SLOW] * state[_LEVERAGE] + state[_TREND] * (min(size / base, 4) - 1)
    state[_MOMENTUM] = _KEEP[_SLOW] * state[_MOMENTUM] + state[_TREND] * min(
        max(change / base, -4), 4
    )
    for speed in range(_SPEEDS):
        state[_WEIGHT + speed] = _KEEP[speed] * state[_WEIGHT + speed] + 1
        state[_SIZE + speed] = _KEEP[speed] * state[_SIZE + speed] + size
        state[_RETURN + speed] = _KEEP[speed] * state[_RETURN + speed] + change
    state[_SQUARE] = _KEEP[_QUICK] * state[_SQUARE] + size**2
    state[_LAST_VOLUME] = _KEEP[_LAST] * state[_LAST_VOLUME] + move[column.EXTRA_VOLUME]
    state[_USUAL_VOLUME] = _KEEP[_HOURS] * state[_USUAL_VOLUME] + move[column.EXTRA_VOLUME]
    state[_ABOVE] = max(_KEEP[_RECENT] * state[_ABOVE], shrink * move[column.HIGH]) - change
    state[_BELOW] = max(_KEEP[_RECENT] * state[_BELOW], -shrink * move[column.LOW]) + change
    state[_LAST_GAP] = move[column.GAP_SHARE]
    state[RECENT_SEASON] = 0.9 * state[RECENT_SEASON] + 0.1 * np.log(move[column.SEASON])
    state[_BASE] = state[ANCHOR] = 0
    for speed in range(_SPEEDS):
        state[_BASE] += _BASE_WEIGHTS[speed] * _mean_size(state, speed)
        state[ANCHOR] += _ANCHOR_WEIGHTS[speed] * _mean_size(state, speed)
    state[_TREND] = _trend(state, _RECENT)


@kernel
def _past_signals(state: Floats, signals: Floats) -> None:
    base, trend = state[_BASE], state[_TREND]
    floor = 0.1 * base
    quick = _mean_size(state, _QUICK) + floor
    experience = state[_WEIGHT + _SLOW] + _LEARNING_BARS
    volume = state[_LAST_VOLUME] / state[_WEIGHT + _LAST]
    signals[0] = np.log(quick / base)
    signals[1] = np.log((_mean_size(state, _DAYS) + floor) / base)
    signals[2] = np.log((np.sqrt(state[_SQUARE] / state[_WEIGHT + _QUICK]) + floor) / quick)
    signals[3] = abs(trend) - 1
    signals[4] = np.log((state[_ABOVE] + state[_BELOW]) / (6 * base) + 0.15)
    signals[5] = np.tanh(volume - state[_USUAL_VOLUME] / state[_WEIGHT + _HOURS])
    signals[6] = 10 * trend * state[_LEVERAGE] / experience
    signals[7] = state[_LAST_GAP]
    signals[8] = _trend(state, _LAST)
    signals[9] = trend
    signals[10] = 5 * trend * state[_MOMENTUM] / experience
    _bound(signals)


@kernel
def _time_signals(outlook: Floats, move: Floats, signals: Floats) -> None:
    signals[0] = np.log(move[column.SEASON])
    signals[1] = signals[0] - outlook[RECENT_SEASON]
    for n in range(2, _TIME):
        signals[n] = move[column.GAP_SHARE + n - 2]
    _bound(signals)


@kernel
def _bound(signals: Floats) -> None:
    for n in range(len(signals)):
        signals[n] = min(max(signals[n], -_BOUND), _BOUND)


@kernel
def _weigh(signals: Floats, weights: Floats, first: int, stop: int) -> tuple[float, float]:
    size = stretch = 0.0
    for n in range(first, stop):
        size += signals[n] * weights[n, SIZE]
        stretch += signals[n] * weights[n, STRETCH]
    return size, stretch


@kernel
def advance(weights: Floats, state: Floats, moves: Floats) -> Floats:
    outlooks, signals = np.empty((len(moves), WIDTH)), np.empty(_PAST)
    for n in range(len(moves)):
        for entry in range(WIDTH):
            outlooks[n, entry] = state[entry]
        _learn(state, moves[n])
        _past_signals(state, signals)
        size, stretch = _weigh(signals, weights, 0, _PAST - _SIGNED)
        lean, lean_stretch = _weigh(signals, weights, _PAST - _SIGNED, _PAST)
        state[LONG_SCALE] = state[_BASE] * np.exp(size + lean)
        state[SHORT_SCALE] = state[_BASE] * np.exp(size - lean)
        state[LONG_STRETCH], state[SHORT_STRETCH] = stretch + lean_stretch, stretch - lean_stretch
    return outlooks


@kernel
def in_context(weights: Floats, hourly: Floats, outlooks: Floats, moves: Floats) -> Floats:
    result, signals = outlooks[:, :WIDTH].copy(), np.empty(_TIME)
    time_weights = weights[_PAST:]
    for n in range(len(moves)):
        _time_signals(outlooks[n], moves[n], signals)
        size, stretch = _weigh(signals, time_weights, 0, _TIME)
        factor, hour = np.exp(size), int(moves[n, column.HOUR])
        for side in range(2):
            result[n, LONG_SCALE + side] *= factor * hourly[hour, side, CLOSE]
            result[n, LONG_TOUCH + side] = hourly[hour, side, TOUCH] / hourly[hour, side, CLOSE]
            result[n, LONG_STRETCH + side] += stretch
    return result


@kernel
def design(state: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """For fitting the weights: the base before each bar, and its signals as [bar, side, signal]."""
    bases, signals = np.empty(len(moves)), np.empty((len(moves), 2, _PAST + _TIME))
    for n in range(len(moves)):
        bases[n] = state[_BASE]
        _past_signals(state, signals[n, 0, :_PAST])
        _time_signals(state, moves[n], signals[n, 0, _PAST:])
        signals[n, 1] = signals[n, 0]
        signals[n, 1, _PAST - _SIGNED : _PAST] *= -1
        _learn(state, moves[n])
    return bases, signals
