"""How right `auto` is on real data: python -m benchmarks.accuracy [PART...] [--held-out]

Parts are 5m, horizons, 1m, daily and correction. --held-out refits the weights without each
instrument and its family first.
"""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.market_data import DAILY, INTRADAY, ONE_MINUTE, bars_of
from benchmarks.peers import WARM_UP_DAYS, Timeline, peer_var
from benchmarks.train_auto import daily_weights, intraday_weights
from riskstream.arrays import Floats
from riskstream.backtest.record import Record
from riskstream.backtest.walk import walk_forward
from riskstream.market.times import HOUR, parse_bar, parse_time
from riskstream.models import moves as column
from riskstream.models.auto.model import Auto, shipped_weights
from riskstream.models.base import Fit
from riskstream.models.options import Options
from riskstream.models.plan import make_plan
from riskstream.terms import CLOSE, MEASURES

LEVELS = (0.95, 0.975, 0.99, 0.999)
AT_95, AT_97_5, AT_99, AT_99_9 = range(4)
SHOWN = [AT_95, AT_99, AT_99_9]
TAILS = 1 - np.array(LEVELS)
FEWEST_BARS_AN_HOUR = 2000
# Left out of training together.
FAMILIES = (
    frozenset({"spx", "tqqq", "retl", "nvda", "sp500", "djia"}),
    frozenset({"eurusd", "gold"}),
    frozenset({"brent", "btc"}),
)
RIVALS = (
    "acarr-gev",
    "garch-gpd",
    "garch-hill",
    "arfima-skewt",
    "brv",
    "gjr-skewt",
    "egarch-skewt",
)


class HeldOut(Auto):
    def __init__(self, weights: Floats) -> None:
        super().__init__("auto", LEVELS, Options("auto"))
        self._weights = weights

    def estimate(self, moves: Floats) -> Floats:
        return self._weights


class Watched(Auto):
    """Keeps the hourly factors that were in force, as [bar, side, measure]."""

    def __init__(self) -> None:
        super().__init__("auto", LEVELS, Options("auto"))
        self.factors: dict[float, Floats] = {}  # by the time of the first bar

    def in_context(self, fit: Fit, outlooks: Floats, moves: Floats) -> Floats:
        self.factors[moves[0, column.TIME]] = fit.hourly[moves[:, column.HOUR].astype(int)]
        return super().in_context(fit, outlooks, moves)


def records(
    name: str,
    bar: str,
    start: int,
    held_out: bool,
    model: str = "auto",
    horizons: Sequence[str] = ("1bar",),
) -> list[Record]:
    plan = make_plan(parse_bar(bar), [model], LEVELS, horizons=horizons)
    if held_out:
        without = next((family for family in FAMILIES if name in family), frozenset({name}))
        if name in DAILY:
            weights = daily_weights(shipped_weights("intraday"), without)
        else:
            weights = intraday_weights(without)
        plan = replace(plan, models=(HeldOut(weights),))
    return walk_forward(plan, plan.models[0], name, bars_of(name, bar), start).records


def quantile_loss(loss: Floats, var: Floats) -> Floats:
    """By level, from losses as [bar, side] and VaR as [bar, side, level]."""
    miss = loss[..., None] - var
    return np.asarray((((miss > 0) - TAILS) * miss).mean(axis=(0, 1)))


def hit_ratios(record: Record) -> Floats:
    """[bar, measure, level], with the sides pooled."""
    return np.asarray((record.loss[..., None] > record.var).mean(axis=1) / TAILS)


def row(*cells: str | Iterable[float], digits: int = 2) -> None:
    texts = (c if isinstance(c, str) else " ".join(f"{x:.{digits}f}" for x in c) for c in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def geometric_mean(rows: Sequence[Floats]) -> Floats:
    return np.asarray(np.exp(np.log(rows).mean(axis=0)))


def intraday(names: Sequence[str], bar: str, held_out: bool, with_peers: bool) -> None:
    row(
        "File",
        *(f"{m} hits 95 99 99.9" for m in MEASURES),
        "by hour, 99",
        "loss/ES 97.5",
        *(("over mc-garch-t", "over garch-t") if with_peers else ()),
    )
    ratios = []
    for name in names:
        line = Timeline.of(bars_of(name, bar))
        scored = line.day > WARM_UP_DAYS
        (record,) = records(name, bar, int(line.time[scored][0]), held_out)
        hits, hour = hit_ratios(record), line.time_of_day[scored] // HOUR
        judged = np.flatnonzero(np.bincount(hour) >= FEWEST_BARS_AN_HOUR)
        hourly = [hits[hour == h, :, AT_99].mean(axis=0) for h in judged]
        beyond = record.loss > record.var[..., AT_97_5]
        shortfall = (record.loss * beyond).sum((0, 1)) / (record.es[..., AT_97_5] * beyond).sum(
            (0, 1)
        )
        cells = [
            *hits.mean(axis=0)[:, SHOWN],
            [np.min(hourly), np.max(hourly)] if hourly else [],
            shortfall,
        ]
        if with_peers:
            loss = record.loss[:, :, CLOSE]
            peers = (
                peer_var(line, parse_bar(bar), LEVELS, seasonal)[:, None]
                for seasonal in (True, False)
            )
            ours = quantile_loss(loss, record.var[:, :, CLOSE])
            ratios.append(np.array([(ours / quantile_loss(loss, var))[SHOWN] for var in peers]))
            cells += [" ".join(f"{x:.3f}" for x in ratio) for ratio in ratios[-1]]
        row(name, *cells)
    if ratios:
        row("Geometric mean", "", "", "", "", *geometric_mean(ratios), digits=3)


def horizons(names: Sequence[str], held_out: bool) -> None:
    wanted = ("1h", "eod", "1d", "10d")
    pooled: dict[str, list[Floats]] = {horizon: [] for horizon in wanted}
    for name in names:
        line = Timeline.of(bars_of(name, "5m"))
        start = int(line.time[line.day > WARM_UP_DAYS][0])
        for record in records(name, "5m", start, held_out, horizons=wanted)[1:]:
            pooled[record.horizon].append(hit_ratios(record))
    row("Horizon", "Periods", *(f"{m} hits 95 99" for m in MEASURES))
    for horizon, parts in pooled.items():
        hits = np.concatenate(parts)
        row(horizon, f"{len(hits):,}", *hits.mean(axis=0)[:, [AT_95, AT_99]])


def daily(names: Sequence[str], held_out: bool) -> None:
    """From 2012, by when every index has years of history."""
    start, ratios, hits = parse_time("2012-01-01"), [], []
    for name in names:
        runs = [
            records(name, "1d", start, held_out and m == "auto", m)[0] for m in ("auto", *RIVALS)
        ]
        losses = np.array([quantile_loss(r.loss[:, :, CLOSE], r.var[:, :, CLOSE]) for r in runs])
        ratios.append(losses[0] / losses)
        hits.append([hit_ratios(record).mean(axis=0) for record in runs])
    row("Model", *(f"{m} hits 95 99 99.9" for m in MEASURES), "auto's loss over its")
    for model, hit, ratio in zip(
        ("auto", *RIVALS), np.mean(hits, axis=0), geometric_mean(ratios), strict=True
    ):
        row(model, *hit[:, SHOWN], " ".join(f"{x:.3f}" for x in ratio[SHOWN]))


def correction(names: Sequence[str]) -> None:
    row("File", "Mean change of VaR, %", "Least and greatest factor")
    for name in names:
        model = Watched()
        plan = make_plan(parse_bar("5m"), ["auto"], LEVELS, horizons=["1bar"])
        walk_forward(plan, model, name, bars_of(name, "5m"))
        factors = np.concatenate(list(model.factors.values()))
        row(name, f"{100 * np.abs(factors - 1).mean():.1f}", [factors.min(), factors.max()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["5m", "horizons", "1m", "daily", "correction"])
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--tiny", action="store_true", help="the smallest file only")
    arguments = parser.parse_args()
    chosen = slice(-1 if arguments.tiny else 0, None)
    parts = {
        "5m": lambda: intraday(INTRADAY[chosen], "5m", arguments.held_out, with_peers=True),
        "horizons": lambda: horizons(INTRADAY[chosen], arguments.held_out),
        "1m": lambda: intraday(ONE_MINUTE[chosen], "1m", arguments.held_out, with_peers=False),
        "daily": lambda: daily(DAILY[chosen], arguments.held_out),
        "correction": lambda: correction(INTRADAY[chosen]),
    }
    for part in arguments.parts:
        print(f"\n{part}\n")
        parts[part]()


if __name__ == "__main__":
    main()
