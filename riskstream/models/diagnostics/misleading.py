"""Plain words about data that will mislead a model."""

from collections.abc import Iterator

import numpy as np

from riskstream.arrays import Flags, Floats
from riskstream.market.times import DAY, HOUR, format_length, format_time
from riskstream.models.moves import HIGH, LOW, OPEN, TIME

_STRETCH = 250  # bars; vendors mend or break a field for years at a time
_FEWEST_REOPENINGS = 20
_MOST_SINGLE_PRICES = 0.05
_MOST_UNCHANGED = 0.2
_LONGEST_CLOSURE = 12 * DAY  # more than any exchange's holidays
_NORMAL_MEDIAN = 0.6745  # of the size of a standard normal
_JUMP_SIZE, _JUMP_SCALES = 0.15, 12
_SPIKE_SCALES, _SPIKE_LEFT = 20, 0.1


def about_data(moves: Floats, returns: Floats, residuals: Floats, bar: int) -> Iterator[str]:
    """`returns` are those of `moves` with no seasonal adjustment."""
    yield from _stale_opens(moves, bar)
    yield from _single_prices(moves)
    yield from _holes(moves[:, TIME], bar)
    usual = np.median(np.abs(residuals[returns != 0])) / _NORMAL_MEDIAN
    yield from _jumps(moves[:, TIME], returns, residuals / usual)
    if (unchanged := np.mean(returns == 0)) > _MOST_UNCHANGED:
        yield (
            f"{unchanged:.0%} of closes are unchanged, so the price grid is coarse for these bars. "
            "Fitted shapes will describe the grid more than the market; use longer bars."
        )


def _stale_opens(moves: Floats, bar: int) -> Iterator[str]:
    """Only after a closure: while trading goes on, an open may well be the last close."""
    reopens = np.diff(moves[:, TIME], prepend=np.inf) > bar + 2 * HOUR
    if reopens.sum() < _FEWEST_REOPENINGS:
        return
    chosen = moves[(reopens | (bar >= DAY)) & (moves[:, HIGH] > moves[:, LOW])]
    if len(chosen) < _FEWEST_REOPENINGS:
        return
    stale = chosen[:, OPEN] == 0
    if span := _mostly(stale, chosen[:, TIME]):
        yield (
            f"The open only repeats the previous close in {stale.mean():.0%} of "
            f"{'bars' if bar >= DAY else 'bars after a closure'}, mostly {span}, so overnight gaps "
            "look like trading. That misleads arfima and reference=open, which measure from the "
            "open; models of closes, and ranges from the previous close, are not affected."
        )


def _single_prices(moves: Floats) -> Iterator[str]:
    single = moves[:, HIGH] == moves[:, LOW]
    span = _mostly(single, moves[:, TIME])
    if single.all():
        yield (
            "Every bar is a single price, so nothing is known of the worst loss inside one, and "
            "`touch` VaR may be too low; supply highs and lows, or read only `close`."
        )
    elif single.mean() > _MOST_SINGLE_PRICES:
        yield (
            f"{single.mean():.0%} of bars are a single price{f', mostly {span}' if span else ''}. "
            "Their ranges are too small, which misleads `touch` VaR and every model of ranges; "
            "use longer bars, or leave out a period without highs and lows with --start."
        )


def _holes(times: Floats, bar: int) -> Iterator[str]:
    steps = np.diff(times)
    if count := np.count_nonzero(steps > _LONGEST_CLOSURE + bar):
        longest = int(steps.argmax())
        yield (
            f"The data has {count} {'hole' if count == 1 else 'holes'} longer than a holiday, the "
            f"longest from {_date(times[longest])} to {_date(times[longest + 1])}. The move across "
            f"a hole counts as that of one {format_length(bar)} bar; fill it, or leave it out with "
            "--start or --end."
        )


def _jumps(times: Floats, returns: Floats, scores: Floats) -> Iterator[str]:
    undone = np.abs(returns + np.append(returns[1:], 0)) < _SPIKE_LEFT * np.abs(returns)
    spikes = undone & (np.abs(scores) > _SPIKE_SCALES)
    jumps = (np.abs(returns) > _JUMP_SIZE) & (np.abs(scores) > _JUMP_SCALES)
    jumps &= ~spikes & ~np.roll(spikes, 1)
    for found, cure in (
        (spikes, "and the next bar undid it. If that is a bad price, remove it"),
        (jumps, "as a split or roll would be. If it is one, declare it with --split or --roll"),
    ):
        if found.any():
            worst = int(np.argmax(found * np.abs(returns)))
            others = f" It is the largest of {found.sum()} such moves." if found.sum() > 1 else ""
            yield (
                f"The move of {np.expm1(returns[worst]):+.2%} at {format_time(int(times[worst]))} "
                f"was {abs(scores[worst]):.0f} times the usual size, {cure}: the tails take it as "
                f"a real loss.{others}"
            )


def _mostly(flags: Flags, times: Floats) -> str | None:
    """From the first to the last stretch in which most bars are flagged."""
    stretches = np.array_split(np.arange(len(flags)), max(1, len(flags) // _STRETCH))
    bad = [stretch for stretch in stretches if flags[stretch].mean() > 0.5]
    return f"from {_date(times[bad[0][0]])} to {_date(times[bad[-1][-1]])}" if bad else None


def _date(time: float) -> str:
    return format_time(int(time))[:10]
