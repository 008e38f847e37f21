"""A backtest as one HTML page that opens offline."""

from riskstream.backtest.report.page import write_report

__all__ = ["write_report"]
