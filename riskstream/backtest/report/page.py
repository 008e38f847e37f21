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

# All the VaR series of a page share this many buckets, which take about 1.5 MB.
_ALL_BUCKETS, _COMPACT_BUCKETS = 250_000, 100_000
_FEWEST_BUCKETS, _MOST_BUCKETS = 50, 4_000

MOST_BYTES = 10_000_000
_COMPACT_NOTE = (
    "To keep this page small, its steps are wider and exceedances show their loss but not their "
    "VaR. Every exceedance is still marked."
)


def write_report(
    path: Path, records: Sequence[Record], assessment: Assessment, notes: Sequence[str]
) -> str | None:
    """`assessment` is that of `records`. `notes` are lines on the data, settings and failures.

    Returns a warning if the page is too large even in its compact form.
    """
    page = _render(records, assessment, notes, compact=False)
    if len(page) >= MOST_BYTES:
        page = _render(records, assessment, [*notes, _COMPACT_NOTE], compact=True)
    try:
        path.write_bytes(page)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write the report ({error.strerror}); "
            "name a file in a folder that exists and that you may write to"
        ) from None
    if len(page) < MOST_BYTES:
        return None
    return (
        f"{path} takes {len(page) / 1e6:.1f} MB, because it marks every exceedance; for a smaller "
        "page, test fewer symbols or models at a time, or leave out the lowest level"
    )


def _render(
    records: Sequence[Record], assessment: Assessment, notes: Sequence[str], compact: bool
) -> bytes:
    models = [standing.model for standing in assessment.ranking]
    symbols = list(dict.fromkeys(sample.symbol for sample in assessment.samples))
    horizons = list(dict.fromkeys(sample.horizon for sample in assessment.samples))
    results = {(row.model, row.place): row for row in assessment.results}
    all_buckets = _COMPACT_BUCKETS if compact else _ALL_BUCKETS
    buckets = min(max(all_buckets // len(results), _FEWEST_BUCKETS), _MOST_BUCKETS)
    panels = {
        f"{symbols.index(panel.sample.symbol)}-{horizons.index(panel.sample.horizon)}": pack(
            chart_data(panel, results, models, buckets, compact)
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
    return (
        templates.get_template("page.html")
        .render(
            assessment=assessment,
            notes=notes,
            models=models,
            symbols=symbols,
            horizons=horizons,
            sides=records[0].sides,
            measures=records[0].measures,
            levels=sorted({row.level for row in assessment.results}),
            in_money=records[0].currency is not None,
            panels=panels,
            plotly=compress(files("plotly").joinpath("package_data/plotly.min.js").read_bytes()),
            version=version("riskstream"),
            figures=figures,
            describe=describe,
        )
        .encode(errors="backslashreplace")
    )
