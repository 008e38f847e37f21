"""Builds one Prometheus metric from rows."""

from collections.abc import Iterable

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

Rows = Iterable[tuple[tuple[str, ...], float]]


def family(name: str, description: str, labels: str, rows: Rows | float) -> Metric:
    """A counter if the name ends in _total, and otherwise a gauge."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = kind(f"riskstream_{name}", description, labels=labels.split())
    for values, value in [((), rows)] if isinstance(rows, int | float) else rows:
        metric.add_metric(values, value)
    return metric
