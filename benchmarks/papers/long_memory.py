"""ARFIMA on the AddRS estimator with skewed t errors, against five rivals."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.papers.study import Table, days, fitted, parameters, walked
from riskstream.arrays import Floats
from riskstream.backtest.evidence import examine
from riskstream.backtest.results import Evidence
from riskstream.terms import CLOSE

LEVELS = (0.95, 0.99, 0.995, 0.9975)
FORECASTS, REFIT = 1000, 20
SIGNIFICANCE = 0.05

FIGURES = ("d", "ar1", "ar2", "ma1", "ma2", "phi", "multiple", "ln skew", "dof")
PUBLISHED_FITS = {
    "sp500": (0.491, None, None, -0.373, None, -0.061, 1.034, -0.130, 8.573),
    "cac40": (0.495, 0.231, None, -0.512, None, -0.029, 1.402, -0.113, 13.492),
    "ibovespa": (0.428, -0.226, -0.076, None, None, 0.024, 1.047, -0.062, 10.076),
    "nifty50": (0.471, 0.172, None, -0.397, None, 0.097, 1.186, -0.055, 7.050),
}
# Cases that pass Kupiec's test, that pass Christoffersen's, and that have the least Lopez loss.
PUBLISHED_CASES = {
    "arfima-skewt": (32, 32, 26),
    "carr-skewt": (27, 28, 1),
    "garch-skewt": (24, 26, 1),
    "figarch-skewt": (29, None, 3),
    "egarch-skewt:news=free": (20, None, 1),
    "ewma-skewt": (28, None, 0),
}


def index_days(name: str) -> Floats:
    return days(name, "1996-01-01", "2015-05-31")


def four_indices(tiny: bool) -> Iterator[Table]:
    samples = {name: index_days(name) for name in (["nifty50"] if tiny else PUBLISHED_FITS)}
    yield Table(
        "`arfima-skewt`, fitted to the days from 1996 to May 2015 that the data holds",
        ("", "Days", *FIGURES),
        [row for name, bars in samples.items() for row in _estimates(name, bars)],
    )
    counts, forecasts = Counter[tuple[str, int]](), 5 if tiny else FORECASTS
    for bars in samples.values():
        tested = {model: _cases(model, bars, forecasts) for model in PUBLISHED_CASES}
        for case in zip(*tested.values(), strict=True):
            passing = {}
            for model, tests in zip(tested, case, strict=True):
                passes = [
                    t.p_value > SIGNIFICANCE for t in (tests.kupiec, tests.conditional_coverage)
                ]
                counts.update((model, n) for n, passed in enumerate(passes) if passed)
                if all(passes):
                    passing[model] = tests.lopez_loss
            if passing:
                counts[min(passing, key=passing.__getitem__), 2] += 1
    yield Table(
        f"Cases of {2 * len(LEVELS) * len(samples)}, over {forecasts:,} days: published / ours",
        ("", "Pass Kupiec", "Pass Christoffersen", "Least Lopez loss"),
        [
            (f"`{model}`", *(f"{_cell(x, 'd')} / {counts[model, n]}" for n, x in enumerate(row)))
            for model, row in PUBLISHED_CASES.items()
        ],
    )


def _estimates(name: str, bars: Floats) -> Iterator[tuple[str, ...]]:
    fit = fitted("arfima-skewt", bars)
    tail = fit.fit.tails["short.close"]  # a short's losses are the returns, as in the paper
    ours = parameters(fit) | {"ln skew": float(np.log(tail["skew"])), "dof": tail["dof"]}
    yield (f"{name}, published", "", *(_cell(value, ".3f") for value in PUBLISHED_FITS[name]))
    yield ("ours", f"{len(bars):,}", *(_cell(ours.get(figure), ".3f") for figure in FIGURES))


def _cases(model: str, bars: Floats, forecasts: int) -> list[Evidence]:
    """By side and level. Lopez's loss is for returns in percent."""
    (record,) = walked(model, bars, forecasts, LEVELS, len(bars) - 1 - FORECASTS, REFIT)
    loss, var = 100 * record.loss[..., CLOSE], 100 * record.var[:, :, CLOSE]
    return [
        examine(loss[:, side], var[:, side, n], None, LEVELS[n])
        for side, n in np.ndindex(2, len(LEVELS))
    ]


def _cell(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)
