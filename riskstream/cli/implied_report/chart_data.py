"""The numbers behind the page's charts."""

from collections import defaultdict
from typing import Any

import numpy as np

from riskstream.backtest.figures import percent
from riskstream.implied.backtest import METHODS, Backtest
from riskstream.implied.density import tail_risk
from riskstream.implied.summary import Summary
from riskstream.implied.surface import GEV, MODELS, Maturity, Surface

_POINTS = 240
_TAIL = 0.002  # the chance beyond each end of a density's curve


def chart_data(surface: Surface, summary: Summary) -> dict[str, Any]:
    days = [maturity.days for maturity in surface.maturities]
    spans = days + [risk.days for risk in summary.risk]
    ends = [0.8 * min(spans), 1.2 * max(spans)]
    laws = [
        {
            "name": percent(law.level),
            "var": [
                tail_risk(maturity.densities[GEV], surface.spot, law.level)[0]
                for maturity in surface.maturities
            ],
            "ends": ends,
            "weighted": list(map(law.weighted.at, ends)),
            "ordinary": list(map(law.ordinary.at, ends)),
        }
        for law in summary.scaling
    ]
    return {
        "spot": surface.spot,
        "maturities": list(map(_maturity, surface.maturities)),
        "laws": laws,
        "backtests": _backtests(summary.backtest) if summary.backtest else [],
    }


def _maturity(maturity: Maturity) -> dict[str, object]:
    smile, gev = maturity.smile, maturity.densities[GEV]
    lowest = max(gev.quantile(_TAIL), 0.01 * smile.spot)
    prices = np.linspace(lowest, 1.02 * gev.quantile(1 - _TAIL), _POINTS)
    fits = [
        {"name": MODELS[model], "fitted": smile.priced_by(density), "density": density.pdf(prices)}
        for model, density in maturity.densities.items()
    ]
    quotes = {"strikes": smile.strikes, "quoted": smile.prices}
    return {"days": maturity.days, "prices": prices, "fits": fits} | quotes


def _backtests(backtest: Backtest) -> list[dict[str, object]]:
    groups = defaultdict(list)
    for outcome in backtest.outcomes:
        groups[f"{outcome.horizon}, {percent(outcome.level)}"].append(outcome)
    return [
        {
            "name": name,
            "dates": [outcome.start for outcome in group],
            "loss": [outcome.loss for outcome in group],
            "methods": [
                {"name": label, "var": [outcome.var.get(method) for outcome in group]}
                for method, label in METHODS.items()
            ],
        }
        for name, group in groups.items()
    ]
