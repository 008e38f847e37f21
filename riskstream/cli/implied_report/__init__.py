"""Implied risk as one HTML page that opens offline."""

from riskstream.cli.implied_report.page import render_report

__all__ = ["render_report"]
