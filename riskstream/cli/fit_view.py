"""A fit and its diagnostics, as tables for people."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.table import Table

from riskstream.cli.output import console, printable
from riskstream.models.diagnostics.diagnosis import Diagnosis
from riskstream.models.diagnostics.residuals import LAGS, SeriesTests
from riskstream.models.diagnostics.tails import Figures
from riskstream.models.estimation import Estimate
from riskstream.models.filters.base import Candidate

_COEFFICIENT = re.compile(r"(\w+\.\w+\.(?:[\d.]+%|worst3))\.(.*)", re.DOTALL)
_TESTS = {
    "ljung_box": f"Ljung-Box, {LAGS} lags",
    "ljung_box_squares": "Ljung-Box on squares",
    "jarque_bera": "Jarque-Bera",
    "phillips_perron": "Phillips-Perron",
}
_TAIL_FIGURES = (
    "xi", "tail_index", "dof", "skew", "multiple", "location", "scale", "threshold",
    "exceedances", "block", "r_squared",
)  # fmt: skip
_RAREST = 1e-6

Section = tuple[str, Table]


def show_fit(labels: dict[str, str], diagnosis: Diagnosis, forecast: dict[str, Any]) -> None:
    screen = console()
    heading = "{model} on {symbol}: {0:,} returns of {bar}".format(diagnosis.observations, **labels)
    screen.print(printable(heading), style="bold")
    for title, table in (
        _parameters(diagnosis),
        _regressions(diagnosis.parameters),
        _orders(diagnosis.orders),
        _tails(diagnosis.tails),
        _tests(diagnosis.tests),
        _risk(forecast),
        _chances(forecast["probabilities"]),
    ):
        if table.row_count:
            screen.print()
            screen.print(title, style="bold")
            screen.print(table)


def _section(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> Section:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for n, column in enumerate(columns):
        table.add_column(printable(column), justify="right" if n else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return title, table


def _parameters(diagnosis: Diagnosis) -> Section:
    rows = [
        (e.name, f"{e.value:.6g}", "at a limit" if e.on_bound else _figure(e.standard_error, ".3g"))
        for e in diagnosis.parameters
        if not _COEFFICIENT.fullmatch(e.name)
    ]
    by_side = diagnosis.persistence
    if len(set(by_side.values())) == 1:
        rows.append(("persistence", f"{by_side['long']:.6g}", ""))
    else:
        rows += [(f"persistence, {side}", f"{value:.6g}", "") for side, value in by_side.items()]
    return _section("Parameters, for returns in percent", ("", "value", "standard error"), rows)


def _regressions(parameters: Sequence[Estimate]) -> Section:
    rows: dict[str, list[str]] = {}
    names: list[str] = []
    for estimate in parameters:
        if parts := _COEFFICIENT.fullmatch(estimate.name):
            cell = _with_error(estimate.value, estimate.standard_error)
            rows.setdefault(parts[1], []).append(cell)
            if len(rows) == 1:
                names.append(parts[2])
    title = "Regressions (robust standard errors)"
    return _section(title, ("", *names), ((point, *cells) for point, cells in rows.items()))


def _orders(orders: Sequence[Candidate]) -> Section:
    by_schwarz = any(order.schwarz is not None for order in orders)

    def row(order: Candidate) -> Iterator[str]:
        yield from (order.series, f"({order.p}, {order.q})", f"{order.log_likelihood:.2f}")
        if by_schwarz:
            yield _figure(order.schwarz, ".2f")
        else:
            yield from (_figure(order.likelihood_ratio, ".2f"), _figure(order.p_value, ".3f"))
        yield "chosen" if order.chosen else ""

    criteria = ("Schwarz",) if by_schwarz else ("likelihood ratio", "p-value")
    columns = ("", "(p, q)", "log likelihood", *criteria, "")
    return _section("Orders", columns, (list(row(order)) for order in orders))


def _tails(tails: dict[str, Figures]) -> Section:
    def cell(tail: Figures, name: str) -> str:
        return _with_error(tail[name], tail.get(f"{name}_standard_error")) if name in tail else ""

    rows = [
        [name.replace("_", " "), *(cell(t, name) for t in tails.values())] for name in _TAIL_FIGURES
    ]
    tests = (
        _with_p_value(tail["ks_statistic"], tail["ks_p_value"]) if "ks_p_value" in tail else ""
        for tail in tails.values()
    )
    rows.append(["K-S test", *tests])
    title = "Tails of standardised losses (standard errors) [p-values]"
    return _section(title, ("", *tails), (row for row in rows if any(row[1:])))


def _tests(tests: dict[str, SeriesTests]) -> Section:
    rows = [
        [name, *(f"{getattr(series, name):.2f}" for series in tests.values())]
        for name in ("skewness", "kurtosis")
    ]
    for name, label in _TESTS.items():
        found = (getattr(series, name) for series in tests.values())
        rows.append([label, *(_with_p_value(test.statistic, test.p_value) for test in found)])
    return _section("Tests [p-values]", ("", *(name.replace("_", " ") for name in tests)), rows)


def _risk(forecast: dict[str, Any]) -> Section:
    labels = ("horizon", "side", "measure", "level")
    rows = (
        (
            *(str(r[label]) for label in labels),
            f"{r['var']:.3%}",
            f"{r['es']:.3%}",
            f"{r['price']:.6g}",
        )
        for r in forecast["risk"]
    )
    title = f"Forecast for {forecast['time']}, from {forecast['reference']:.6g}"
    return _section(title, (*labels, "VaR", "ES", "price"), rows)


def _chances(chances: list[dict[str, Any]]) -> Section:
    def row(chance: dict[str, Any]) -> tuple[str, ...]:
        p = chance["probability"]
        shown = f"{100 * p:.3g}%" if p >= _RAREST else "under one in a million"
        return (*(chance[label] for label in labels), f"{100 * chance['loss']:g}%", shown)

    labels = ("horizon", "side", "measure")
    return _section("Chance of a larger loss", (*labels, "loss", "probability"), map(row, chances))


def _figure(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _with_error(value: float, error: float | None) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.4g}" if error is None else f"{value:.4g} ({error:.2g})"


def _with_p_value(statistic: float, p_value: float) -> str:
    if math.isnan(statistic):
        return "undefined"
    digits = 3 if abs(statistic) < 1 else 1
    return f"{statistic:,.{digits}f} [{p_value:.3f}]"
