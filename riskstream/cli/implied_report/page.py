"""Fill in the page's template. Its style and its unpacking are those of the backtest's report."""

from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files

import jinja2

from riskstream.backtest.report.packing import compress, pack
from riskstream.cli import implied_tables
from riskstream.cli.implied_report.chart_data import chart_data
from riskstream.implied.summary import Summary
from riskstream.implied.surface import Surface


def render_report(surface: Surface, summary: Summary, sources: Sequence[str]) -> str:
    folders = ("riskstream.cli.implied_report", "riskstream.backtest.report")
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name, "assets") for name in folders]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    data = chart_data(surface, summary)
    return templates.get_template("implied.html").render(
        summary=summary,
        sources=sources,
        tables=implied_tables,
        cases=[case["name"] for case in data["backtests"]],
        data=pack(data),
        plotly=compress(files("plotly").joinpath("package_data/plotly.min.js").read_bytes()),
        version=version("riskstream"),
    )
