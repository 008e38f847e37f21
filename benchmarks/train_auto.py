"""Fits the weights that `auto` ships with: python -m benchmarks.train_auto"""

import json
from collections.abc import Collection
from functools import cache
from pathlib import Path

import numpy as np
from scipy import optimize

from benchmarks.market_data import DAILY, INTRADAY, ONE_MINUTE, bars_of
from riskstream.arrays import Floats
from riskstream.market.listing import Listing
from riskstream.market.times import parse_bar
from riskstream.models.auto import model, signals
from riskstream.models.moves import deseasonalised, losses
from riskstream.models.observer import Observer

TAILS = np.array([0.05, 0.025, 0.01, 0.001])
LOG_QUANTILES = np.array([-0.25, 0.0, 0.28, 0.9])  # ln z(p), near enough for every instrument
LEVEL_WEIGHTS = np.array([2, 0.5, 1, 0.4])
WARM_UP = 200
MOST_BARS = 130_000
SMOOTHING = 0.05
RIDGE = 0.004
DAILY_RIDGE = 0.015  # towards the intraday weights: six indices are too alike to stand alone


@cache
def sample(name: str, bar: str) -> tuple[Floats, Floats]:
    """Signals as [case, signal], and losses over the base as [case, measure]."""
    bars = bars_of(name, bar)[-MOST_BARS:]
    moves = deseasonalised(Observer(parse_bar(bar), Listing(), ()).observe(bars).moves)
    bases, x = signals.design(signals.start_state(model.first_magnitude(moves)), moves)
    y = (losses(moves) / bases[:, None, None])[WARM_UP:].reshape(-1, 2)
    return x[WARM_UP:].reshape(len(y), -1).astype(np.float32), y.astype(np.float32)


def train(samples: list[tuple[Floats, Floats, float]], prior: Floats, ridge: float) -> Floats:
    """Minimise the smoothed quantile loss, with each sample's own intercepts beside the weights."""
    starts = np.array([np.log(np.quantile(y, 1 - TAILS, axis=0).T) for _, y, _ in samples])
    total = sum(weight for *_, weight in samples) * LEVEL_WEIGHTS.sum() * 2
    p, z = TAILS.astype(np.float32), LOG_QUANTILES.astype(np.float32)

    def objective(values: Floats) -> tuple[float, Floats]:
        weights = values[: prior.size].reshape(prior.shape)
        intercepts = values[prior.size :].reshape(starts.shape)
        loss, slope = ridge * np.sum((weights - prior) ** 2), 2 * ridge * (weights - prior)
        intercept_slopes = np.zeros_like(starts)
        for n, (x, y, weight) in enumerate(samples):
            scores = (x @ weights.astype(np.float32)).T
            shape = np.exp(scores[0] + z[:, None] * scores[1])
            var = np.exp(intercepts[n]).astype(np.float32)[..., None] * shape
            miss = y.T[:, None] - var
            root = np.sqrt(miss**2 + SMOOTHING**2)
            # Relative to the loss of a constant VaR, roughly, so that levels weigh as intended.
            unit = weight / total * LEVEL_WEIGHTS / (1.45 * TAILS * np.exp(starts[n])) / len(y)
            each = p[:, None] * -miss + (root + miss) / 2
            loss += np.sum(unit * each.sum(axis=2, dtype=float))
            pull = (p[:, None] - (1 + miss / root) / 2) * var * unit[..., None].astype(np.float32)
            intercept_slopes[n] = pull.sum(axis=2, dtype=float)
            by_level = pull.sum(axis=0)
            slope += x.T @ np.column_stack((by_level.sum(axis=0), z @ by_level))
        return float(loss), np.concatenate((slope.ravel(), intercept_slopes.ravel()))

    start = np.concatenate((prior.ravel(), starts.ravel()))
    best = optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": 60})
    return np.asarray(best.x[: prior.size].reshape(prior.shape))


@cache
def intraday_weights(without: Collection[str] = ()) -> Floats:
    mix = [(name, "5m", 1.0) for name in INTRADAY]
    mix += [(name, "1m", 0.3) for name in ONE_MINUTE] + [(name, "30m", 0.2) for name in INTRADAY]
    samples = [(*sample(name, bar), weight) for name, bar, weight in mix if name not in without]
    return train(samples, np.zeros((len(model.SIGNALS), 2)), RIDGE)


def daily_weights(intraday: Floats, without: Collection[str] = ()) -> Floats:
    mix = [(name, 1.0) for name in DAILY] + [(name, 0.3) for name in INTRADAY if name != "nvda"]
    samples = [(*sample(name, "1d"), weight) for name, weight in mix if name not in without]
    return train(samples, intraday, DAILY_RIDGE)


def main() -> None:
    intraday = intraday_weights()
    kinds = {"intraday": intraday, "daily": daily_weights(intraday)}
    blocks = (
        f' "{kind}": {{\n'
        + ",\n".join(
            f'  "{name}": {json.dumps(pair.round(3).tolist())}'
            for name, pair in zip(model.SIGNALS, weights, strict=True)
        )
        + "\n }"
        for kind, weights in kinds.items()
    )
    Path(model.__file__).with_name("weights.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    main()
