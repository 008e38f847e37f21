"""Implied risk as tables of text, worded alike in the terminal and in the report."""

from dataclasses import dataclass
from itertools import groupby
from math import inf

from riskstream.backtest.figures import NOTHING, percent
from riskstream.implied.backtest import METHODS, Backtest
from riskstream.implied.cleaning import FILTERS
from riskstream.implied.risk import Risk
from riskstream.implied.scaling import Line
from riskstream.implied.summary import Summary
from riskstream.implied.surface import MODELS

CAVEAT = "This VaR includes the market's risk premium, and assumes European exercise."


@dataclass(frozen=True)
class Grid:
    title: str
    names: list[str]
    rows: list[list[str]]
    note: str = ""
    words: tuple[int, ...] = (0,)  # the columns that hold no numbers


def headline(summary: Summary) -> str:
    source = " (from put-call parity)" if summary.spot_source == "parity" else ""
    count = len(summary.maturities)
    return (
        f"Quotes of {summary.date}{' (stale)' if summary.stale else ''}, spot "
        f"{summary.spot:,.7g}{source}, {summary.options:,} options in {count} "
        f"{'maturity' if count == 1 else 'maturities'}"
    )


def risk_grid(summary: Summary) -> Grid:
    rivals = [{(r.level, r.horizon): r for r in rival.risk} for rival in summary.rivals.values()]
    rows = []
    for risk in sorted(summary.risk, key=lambda risk: (risk.days, risk.level)):
        others = [rival.get((risk.level, risk.horizon)) for rival in rivals]
        rows.append(
            [
                risk.horizon,
                percent(risk.level),
                *map(_loss, (risk.var, risk.es, risk.simple_var)),
                *(_loss(other.simple_var) if other else NOTHING for other in others),
                _beyond(risk),
            ]
        )
    names = [
        "Horizon",
        "Level",
        "VaR",
        "ES",
        "Simple VaR",
        *map(MODELS.__getitem__, summary.rivals),
    ]
    note = "VaR and ES are log returns. Simple VaR and the rivals' VaR are shares of the price."
    if any(risk.extrapolated or risk.beyond_strikes for risk in summary.risk):
        note += " A horizon or a quantile beyond what is traded is extrapolated."
    return Grid("Risk of a long position", [*names, "Beyond traded"], rows, note, (0, len(names)))


def scaling_grid(summary: Summary) -> Grid:
    rows = [
        [percent(law.level), *_line(law.weighted), *_line(law.ordinary)] for law in summary.scaling
    ]
    names = ["Level", "Weighted slope", "Error", "R²", "Ordinary slope", "Error", "R²"]
    note = "Simple VaR grows as days to the power of the slope. The square-root rule is 0.5."
    return Grid("Scaling law", names, rows, note)


def maturity_grid(summary: Summary) -> Grid:
    rivals = summary.rivals.values()
    errors = [{row.expiry: row.rmse for row in rival.maturities} for rival in rivals]
    shown = min(summary.maturities[0].risk, key=lambda risk: abs(risk.level - 0.99)).level
    rows = [
        [
            str(row.expiry),
            f"{row.days:g}",
            f"{row.options:,}",
            f"{row.forward:.6g}",
            f"{row.xi:.3f}",
            f"{row.mu:.4f}",
            f"{row.sigma:.4f}",
            next(_loss(risk.simple_var) for risk in row.risk if risk.level == shown),
            *map(_error, (row.rmse, *(error.get(row.expiry) for error in errors))),
        ]
        for row in summary.maturities
    ]
    pooled = map(_error, (summary.rmse, *(rival.rmse for rival in rivals)))
    rows.append(["All", "", f"{summary.options:,}", *[""] * 5, *pooled])
    names = ["Expiry", "Days", "Options", "Forward", "xi", "mu", "sigma", percent(shown)]
    names += ["GEV", *("BS", "Mixture")[: len(rivals)]]
    note = (
        f"Under {percent(shown)} is the simple VaR to expiry. Then comes the root-mean-square "
        "pricing error of the GEV, of Black-Scholes and of two lognormals."
    )
    return Grid("Maturities", names, rows, note)


def left_out_grids(summary: Summary) -> list[Grid]:
    counts = [[FILTERS[name], f"{count:,}"] for name, count in summary.dropped.items() if count]
    skipped = [[str(skip.expiry), f"{skip.days:g}", skip.reason] for skip in summary.skipped]
    return [
        Grid("Options dropped", ["Filter", "Options"], counts),
        Grid("Maturities skipped", ["Expiry", "Days", "Reason"], skipped, words=(0, 2)),
    ]


def backtest_grid(backtest: Backtest) -> Grid:
    rows = []
    for (horizon, level, _), scores in groupby(
        backtest.scores, lambda score: (score.horizon, score.level, score.dates)
    ):
        for index, score in enumerate(scores):
            rows.append(
                [
                    *(("", "") if index else (horizon, percent(level))),
                    METHODS[score.method],
                    *(f"{n:,}" for n in (score.observations, score.independent, score.violations)),
                    f"{score.expected:.2f}",
                    _loss(score.average_capital),
                ]
            )
    names = ["Horizon", "Level", "Method", "Dates", "Independent", "Violations", "Expected"]
    note = (
        "Capital is the average simple VaR. The periods overlap, so one fall can count many times: "
        "the size of the sample is the number of independent periods."
    )
    if any(score.dates == "shared" for score in backtest.scores):
        note += " Beside historical VaR, all are scored again on the dates that it covers."
    return Grid("Backtest", [*names, "Capital"], rows, note, (0, 2))


def _loss(value: float) -> str:
    return "total" if value == inf else f"{value:.2%}"


def _error(value: float | None) -> str:
    return NOTHING if value is None else f"{value:,.{2 if value >= 0.1 else 4}f}"


def _line(line: Line) -> list[str]:
    values = (line.slope, line.slope_error, line.r_squared)
    return [NOTHING if value is None else f"{value:.3f}" for value in values]


def _beyond(risk: Risk) -> str:
    flags = {"horizon": risk.extrapolated, "quantile": risk.beyond_strikes}
    return ", ".join(name for name, raised in flags.items() if raised)
