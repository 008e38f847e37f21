"""A backtest's results as tables for people."""

from collections import defaultdict
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from riskstream.backtest import figures
from riskstream.backtest.findings import ENOUGH_HITS
from riskstream.backtest.results import (
    Assessment,
    Evidence,
    Grade,
    Pool,
    Result,
    Standing,
    Validation,
)
from riskstream.cli.output import console, printable

_WIDTH = 100
_MOST_SAMPLES = 8
_COLOURS = {"pass": "green", "caution": "yellow", "fail": "red", "inconclusive": "cyan"}
_TESTS = ("Kupiec", "Indep.", "Cond.", "DQ", "Z2")


def show_assessment(assessment: Assessment, *, details: bool = False) -> None:
    """The pooled results and the ranking; with `details`, every row before them."""
    out = _console()
    samples = assessment.samples if details else assessment.samples[:_MOST_SAMPLES]
    for sample in samples:
        out.print(printable(f"{sample.symbol}, {sample.horizon}: {figures.span(sample)}"))
    if hidden := len(assessment.samples) - len(samples):
        out.print(f"and {hidden} more")
    if details:
        groups = defaultdict(list)
        for row in assessment.results:
            groups[f"{row.symbol}, {row.horizon}, {row.model}"].append(row)
        for title, rows in groups.items():
            out.print("", _details(title, rows))
    for horizon in dict.fromkeys(pool.horizon for pool in assessment.pooled):
        out.print("", _summary(assessment, horizon))
    out.print("", _ranking(assessment.ranking))


def show_validation(validation: Validation) -> None:
    out = _console()
    light, shortfall = validation.traffic_light, validation.shortfall
    out.print(
        f"The {figures.percent(validation.level)} VaR was exceeded in {validation.exceedances:,} "
        f"of {validation.observations:,} periods; {figures.expected(validation)} expected.\n"
        f"Hits over expected: {figures.ratio(validation.hits_over_expected)} "
        f"(95% interval {figures.interval(validation)})\n"
        f"Traffic light: {light.zone}, with {light.exceedances:,} in the latest {light.window:,} "
        f"periods (amber from {light.amber_from:,}, red from {light.red_from:,})\n"
        f"Quantile loss: {validation.quantile_loss:.4g}; Lopez loss: {validation.lopez_loss:,.2f}"
    )
    if shortfall:
        out.print(f"Mean loss beyond VaR over ES: {figures.loss_over_es(validation)}")
    out.print("", _tests(validation))
    if validation.hours:
        hours = _table(f"By hour, {validation.zone}", [], ["Hour", "Periods", "Hits", "Ratio"])
        for hour in validation.hours:
            counts = f"{hour.observations:,}", f"{hour.exceedances:,}"
            hours.add_row(f"{hour.hour:02}:00", *counts, figures.ratio(hour.hits_over_expected))
        out.print("", hours)
    out.print()
    out.print(Text.assemble(_grade(validation.grade), ". ", validation.verdict))


def _console() -> Console:
    out = console()
    out.width = min(out.width, _WIDTH)
    return out


def _tests(evidence: Evidence) -> Table:
    table = _table("Tests", ["Test"], ["Statistic", "p-value"])
    for name, test in (
        ("Kupiec", evidence.kupiec),
        ("Independence", evidence.independence),
        ("Conditional coverage", evidence.conditional_coverage),
        ("Dynamic quantile", evidence.dynamic_quantile),
    ):
        if test:
            table.add_row(name, f"{test.statistic:,.2f}", figures.p_value(test))
    if shortfall := evidence.shortfall:
        name = f"Z2 for ES (rejects below {shortfall.z2_critical:.2f})"
        table.add_row(name, f"{shortfall.z2:,.2f}", figures.p_value(shortfall.z2_p_value))
    return table


def _grade(grade: Grade) -> Text:
    return Text(figures.GRADES[grade], style=f"bold {_COLOURS[grade]}")


def _table(title: str, labels: Sequence[str], numbers: Sequence[str] = ()) -> Table:
    """Columns of `labels`, then of `numbers`. Cells fold, because a cut number would mislead."""
    table = Table(
        title=printable(title),
        title_justify="left",
        title_style="bold",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for name in labels:
        table.add_column(name, overflow="fold")
    for name in numbers:
        table.add_column(name, justify="right", overflow="fold")
    return table


def _details(title: str, rows: Sequence[Result]) -> Table:
    numbers = ["Level", "Hits", "Ratio", "95% interval", *_TESTS, "Loss/ES", "Light"]
    table = _table(f"{title}: hits over expected, and p-values", ["Case"], numbers)
    for row in rows:
        table.add_row(
            f"{row.side} {row.measure}",
            figures.percent(row.level),
            f"{row.exceedances:,}",
            figures.ratio(row.hits_over_expected),
            figures.interval(row),
            *figures.p_values(row),
            figures.loss_over_es(row),
            row.traffic_light.zone,
        )
    return table


def _summary(assessment: Assessment, horizon: str) -> Table:
    members: dict[tuple[str, str, float], list[Evidence]] = defaultdict(list)
    for row in assessment.results:
        if row.horizon == horizon:
            members[row.model, row.measure, row.level].append(row)
    intraday = any(row.hours for rows in members.values() for row in rows)
    numbers = ["Level", "Hits", "Expected", "Ratio", "95% interval", "p", "Loss/ES"]
    table = _table(
        f"Hits over expected at {horizon}, symbols and sides pooled (1 is right)",
        ["Model", "Measure"],
        [*numbers, "By hour"] if intraday else numbers,
    )
    for standing in assessment.ranking:
        pools = [p for p in assessment.pooled if (p.model, p.horizon) == (standing.model, horizon)]
        for index, pool in enumerate(pools):
            hours = [_hour_range(members[pool.model, pool.measure, pool.level], pool.level)]
            name = "" if index else printable(pool.model)
            table.add_row(name, *_pool_cells(pool), *(hours if intraday else []))
    return table


def _pool_cells(pool: Pool) -> list[str]:
    return [
        pool.measure,
        figures.percent(pool.level),
        f"{pool.exceedances:,}",
        figures.expected(pool),
        figures.ratio(pool.hits_over_expected),
        figures.interval(pool),
        figures.p_value(pool.binomial_p_value),
        figures.ratio(pool.loss_over_es),
    ]


def _hour_range(rows: Sequence[Evidence], level: float) -> str:
    """The lowest and highest ratio of any one case's hours that expect enough hits."""
    ratios = [
        hour.hits_over_expected
        for row in rows
        for hour in row.hours
        if hour.observations * (1 - level) >= ENOUGH_HITS
    ]
    return "–".join(map(figures.ratio, (min(ratios), max(ratios)))) if ratios else figures.NOTHING


def _ranking(ranking: Sequence[Standing]) -> Table:
    compared = any(standing.relative_loss is not None for standing in ranking)
    columns = ["#", "Model", "Grade", *(["Loss", "Best set"] if compared else []), "Verdict"]
    title = "Ranking, by grade and then by quantile loss over the best model's"
    table = _table(title if compared else "Ranking", columns)
    for standing in ranking:
        scores = [figures.relative_loss(standing), figures.confidence_set(standing)]
        table.add_row(
            str(standing.rank),
            printable(standing.model),
            _grade(standing.grade),
            *(scores if compared else []),
            printable(standing.verdict),
        )
    return table
