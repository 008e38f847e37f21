"""Fill in the page's template and write it."""

from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2

from riskstream.backtest import figures
from riskstream.backtest.panel import line_up
from riskstream.backtest.record import Record
from riskstream.backtest.report.chart_data import chart_data
from riskstream.backtest.report.packing import compress, pack
from riskstream.backtest.results import Assessment
from riskstream.backtest.verdict import describe
from riskstream.errors import InputError
from riskstream.terms import MEASURES, SIDES

# All the VaR series of a page share this many buckets, which take about 1.5 MB.
_ALL_BUCKETS = 250_000
_FEWEST_BUCKETS, _MOST_BUCKETS = 50, 4_000


def write_report(
    path: Path, records: Sequence[Record], assessment: Assessment, notes: Sequence[str]
) -> None:
    """`assessment` is that of `records`. `notes` are lines on the data, settings and failures."""
    models = [standing.model for standing in assessment.ranking]
    symbols = list(dict.fromkeys(sample.symbol for sample in assessment.samples))
    horizons = list(dict.fromkeys(sample.horizon for sample in assessment.samples))
    results = {(row.model, row.place): row for row in assessment.results}
    buckets = min(max(_ALL_BUCKETS // len(results), _FEWEST_BUCKETS), _MOST_BUCKETS)
    panels = {
        f"{symbols.index(panel.sample.symbol)}-{horizons.index(panel.sample.horizon)}": pack(
            chart_data(panel, results, models, buckets)
        )
        for panel in line_up(records)
    }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        assessment=assessment,
        notes=notes,
        models=models,
        symbols=symbols,
        horizons=horizons,
        sides=SIDES,
        measures=MEASURES,
        levels=sorted({row.level for row in assessment.results}),
        panels=panels,
        plotly=compress(files("plotly").joinpath("package_data/plotly.min.js").read_bytes()),
        version=version("riskstream"),
        figures=figures,
        describe=describe,
    )
    try:
        path.write_text(page, encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise InputError(
            f"{path}: cannot write the report ({error.strerror}); "
            "name a file in a folder that exists and that you may write to"
        ) from None
