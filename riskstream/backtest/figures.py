"""Results as text, worded alike in the terminal and in the report."""

from riskstream.backtest.results import Evidence, Hits, Sample, Significance, Standing
from riskstream.market.times import format_time, parse_time

NOTHING = "–"

GRADES = {"pass": "Pass", "caution": "Caution", "fail": "Fail", "inconclusive": "Cannot tell"}


def ratio(value: float | None) -> str:
    if value is None:
        return NOTHING
    return f"{value:,.{2 if value < 10 else 1 if value < 100 else 0}f}"


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def expected(hits: Hits) -> str:
    return f"{hits.expected:,.{0 if hits.expected >= 100 else 1 if hits.expected >= 1 else 2}f}"


def interval(hits: Hits) -> str:
    return "–".join(map(ratio, hits.hits_over_expected_interval))


def p_value(test: Significance | float | None) -> str:
    if test is None:
        return NOTHING
    value = test.p_value if isinstance(test, Significance) else test
    return "<.001" if value < 0.001 else f"{value:.3f}".removeprefix("0")


def p_values(evidence: Evidence) -> list[str]:
    """Kupiec, independence, conditional coverage, dynamic quantile and Z2."""
    return [
        p_value(evidence.kupiec),
        p_value(evidence.independence),
        p_value(evidence.conditional_coverage),
        p_value(evidence.dynamic_quantile),
        p_value(evidence.shortfall.z2_p_value if evidence.shortfall else None),
    ]


def loss_over_es(evidence: Evidence) -> str:
    return ratio(evidence.shortfall.loss_over_es if evidence.shortfall else None)


def relative_loss(standing: Standing) -> str:
    return NOTHING if standing.relative_loss is None else f"{standing.relative_loss:.3f}"


def confidence_set(standing: Standing) -> str:
    return {True: "in", False: "out", None: NOTHING}[standing.in_confidence_set]


def last_day(end: str) -> str:
    """A period that ends at midnight belongs to the day before."""
    return format_time(parse_time(end) - 1)[:10]


def span(sample: Sample) -> str:
    text = f"{sample.periods:,} periods, {sample.start[:10]} to {last_day(sample.end)}"
    if sample.left_out:
        text += f" (without {max(sample.left_out.values()):,} that some models lack)"
    return f"{text}; hours in {sample.zone}"
