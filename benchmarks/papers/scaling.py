"""GARCH with Hill's tail, and the rules that scale it to several days."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.papers.study import (
    Table,
    closes,
    days,
    fitted,
    garch_shocks,
    hit_rates,
    parameters,
    walked,
)
from riskstream.arrays import Floats
from riskstream.feeds.series import SeriesFiles
from riskstream.models.chances import chances_of
from riskstream.models.diagnostics.residuals import (
    examine_series,
    outlooks_in_sample,
    residual_series,
)
from riskstream.models.options import Options
from riskstream.models.plan import GROWING
from riskstream.models.tails.hill import Hill
from riskstream.terms import CLOSE, LONG, VAR

DAYS = (1, 2, 4, 5)
HORIZONS = tuple(f"{count}d" for count in DAYS[1:])

PUBLISHED_FIT = {
    "phi": -0.030,
    "omega": 0.006,
    "alpha": 0.066,
    "beta": 0.924,
    "Ljung-Box, returns": 56.7,
    "Ljung-Box, squared returns": 3563,
    "Ljung-Box, residuals": 14.1,
    "Ljung-Box, squared residuals": 8.74,
    "Tail index, 1%": 4.03,
    "Tail index, 5%": 3.59,
    "Tail index, modified": 3.29,
}
RISKS = ("Chance of a loss above 5%", "Chance of a loss above 2%", "95% VaR", "99.5% VaR")
# In percent: [risk][day].
PUBLISHED_HILL = (
    (0.68, 0.82, 0.98, 1.04),
    (8.84, 10.63, 12.79, 13.58),
    (2.55, 3.07, 3.69, 3.92),
    (5.65, 6.79, 8.17, 8.67),
)
PUBLISHED_NORMAL = (
    (0.00, 0.12, 1.64, 2.81),
    (6.35, 12.21, 23.12, 26.74),
    (2.47, 3.49, 4.93, 5.52),
    (4.12, 5.83, 8.24, 9.22),
)

SIMULATED_LEVELS = (0.95, 0.99)
SIMULATED_DAYS, BURN_IN = 2000, 500
PUBLISHED_SIMULATION = {
    "Chance of a loss above 25%": (0.0019, 0.0024, 0.0032, 0.0034),
    "Chance of a loss above 50%": (0.0003, 0.0004, 0.0005, 0.0006),
    "Factor on one day's VaR": (1, 1.31, 1.70, 1.86),
    "95% VaR": (7.04, 9.19, 12.00, 13.08),
    "99% VaR": (13.08, 17.07, 22.29, 24.28),
    "Hits at 95%": (100, 52, 28, 24),
    "Hits at 99%": (24, 13, 4, 4),
}
RULES = ("tail-index", "sqrt", "path")


def s_and_p_days() -> Floats:
    return days("sp500", "1995-01-01", "2009-02-27")


def fit_figures(model: str) -> dict[str, float]:
    """`model` ends where another option may follow."""
    bars = s_and_p_days()
    fit = fitted(f"{model}fraction=0.05", bars)
    figures, outlooks = parameters(fit), outlooks_in_sample(fit.model, fit.fit, fit.moves)
    for name, values in residual_series(fit.model, outlooks, fit.moves).items():
        tests = examine_series(values)
        figures[f"Ljung-Box, {name}"] = tests.ljung_box.statistic
        figures[f"Ljung-Box, squared {name}"] = tests.ljung_box_squares.statistic
    options = {"1%": "fraction=0.01", "5%": "fraction=0.05", "modified": "method=modified"}
    for name, option in options.items():
        tail = fitted(model + option, bars).fit.tails["long.close"]
        figures[f"Tail index, {name}"] = 1 / tail["xi"]
    return figures


def s_and_p(tiny: bool) -> Iterator[Table]:
    fits = (PUBLISHED_FIT, fit_figures("garch-hill:dof=4,"), fit_figures("garch-hill:"))
    yield Table(
        "Fitted to the S&P 500, 1995 to 27 February 2009",
        ("", "Published", "Ours, t(4)", "Ours, fitted t"),
        [(name, *(f"{fit[name]:.4g}" for fit in fits)) for name in PUBLISHED_FIT],
    )
    hill = "garch-hill:dof=4,method=modified"
    columns = {
        "Hill, published": PUBLISHED_HILL,
        "Ours, `tail-index`": _next_risks(f"{hill},scaling=tail-index"),
        "Ours, `path`": _next_risks(hill),
        "Normal, published": PUBLISHED_NORMAL,
        "Ours, `sqrt`": _next_risks("garch-normal:scaling=sqrt"),
    }
    yield Table(
        "Forecasts for a long position after the last day, in percent",
        ("", *columns),
        [
            (f"{risk}, {DAYS[day]}d", *(f"{column[n][day]:.2f}" for column in columns.values()))
            for (n, risk), day in product(enumerate(RISKS), (0, -1))
        ],
    )


def _next_risks(model: str) -> Floats:
    fit = fitted(model, s_and_p_days(), (0.95, 0.995), HORIZONS)
    chances = chances_of(fit, (0.05, 0.02), SeriesFiles())[:, LONG, CLOSE]
    return 100 * np.hstack((chances, fit.risk(fit.next_start)[:, LONG, CLOSE, :, VAR])).T


def monte_carlo(tiny: bool) -> Iterator[Table]:
    random, count = np.random.default_rng(2), 1 if tiny else 200
    errors = random.standard_t(4, (count, BURN_IN + 2 * SIMULATED_DAYS)) / np.sqrt(2)
    paths = garch_shocks(errors, 0.1, 0.15, 0.8)[:, BURN_IN:]
    ours = np.mean([_unfiltered(path[:SIMULATED_DAYS]) for path in paths], axis=0)
    yield Table(
        f"Means over {count} simulated paths of {SIMULATED_DAYS:,} days: published / ours",
        ("", *(f"{length}d" for length in DAYS)),
        [
            (name, *(f"{a:g} / {b:.3g}" for a, b in zip(published, row, strict=True)))
            for (name, published), row in zip(PUBLISHED_SIMULATION.items(), ours, strict=True)
        ],
    )
    rates = np.mean([[_walked_rates(rule, path) for rule in RULES] for path in paths], axis=0)
    yield Table(
        f"Hit rates of `garch-hill` on the next {SIMULATED_DAYS:,} days of {count} simulated paths",
        ("", *(f"{length}d" for length in DAYS)),
        [
            (f"`scaling={rule}`, {level:.0%}", *(f"{rate:.2%}" for rate in rates[r, :, n]))
            for (n, level), (r, rule) in product(enumerate(SIMULATED_LEVELS), enumerate(RULES))
        ],
    )


def _unfiltered(losses: Floats) -> Floats:
    """[figure, day], as the paper has them: in sample, and every figure times days^xi."""
    law = Hill(Options("hill:method=modified")).fit(losses, CLOSE)
    tail = law.summary()
    share = tail["exceedances"] / len(losses)
    chances = share * (tail["threshold"] / np.array([25, 50])) ** (1 / tail["xi"])
    var, columns = law.quantile(1 - np.array(SIMULATED_LEVELS)), []
    for count in DAYS:
        factor, sums = count ** tail["xi"], losses.reshape(-1, count).sum(axis=1)
        hits = (sums[:, None] > factor * var).sum(axis=0)
        columns.append(np.concatenate((factor * chances, [factor], factor * var, hits)))
    return np.array(columns).T


def _walked_rates(rule: str, returns: Floats) -> list[Floats]:
    model, bars = f"garch-hill:scaling={rule}", closes(returns)
    records = walked(
        model, bars, SIMULATED_DAYS, SIMULATED_LEVELS, GROWING, SIMULATED_DAYS, HORIZONS
    )
    return [hit_rates(record, LONG, CLOSE) for record in records]
