from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

from riskstream.cli import market_options as market
from riskstream.cli.model_options import Horizons, Json, Levels
from riskstream.cli.output import console, notice, print_json, printable
from riskstream.cli.reading import reads_files
from riskstream.errors import InputError
from riskstream.market.times import format_length, parse_bar

if TYPE_CHECKING:
    from riskstream.feeds.listed import Reading


@reads_files
def fit(
    files: market.Files,
    reading: "Reading",
    bar: market.Bar = None,
    model: Annotated[str | None, typer.Option(help="A model, such as garch-gpd.")] = None,
    levels: Levels = None,
    horizons: Horizons = None,
    as_json: Json = False,
) -> None:
    """Fit one model to all of one instrument's bars, and forecast the next."""
    from riskstream.feeds.series import SeriesFiles
    from riskstream.market.times import format_time
    from riskstream.models.moves import to_matrix
    from riskstream.models.plan import make_plan
    from riskstream.models.standalone import Standalone
    from riskstream.monitor.events import risk_rows

    table, listing = reading.bars(files, None if bar is None else parse_bar(bar), notice)
    symbols = table.frame["symbol"].unique()
    if len(symbols) > 1:
        raise InputError(f"the data holds {len(symbols)} symbols; pick one with --symbol")
    plan = make_plan(
        table.length,
        model and [model],
        levels,
        read_series=SeriesFiles(),
        horizons=horizons,
        listing=listing,
    )
    fitted = Standalone(plan, to_matrix(table.frame))
    risk = fitted.risk(fitted.next_start)
    result = {
        "symbol": symbols[0],
        "model": fitted.model.name,
        "bar": format_length(plan.bar),
        "observations": len(fitted.moves),
        "parameters": fitted.model.describe(fitted.fit, fitted.moves),
        "tails": fitted.fit.tails,
        "forecast": {
            "time": format_time(fitted.next_start),
            "reference": fitted.reference,
            "risk": risk_rows(risk, fitted.reference, plan.horizons, plan.levels),
        },
    }
    if as_json:
        print_json(result)
    else:
        _show(result)


def _show(result: dict[str, Any]) -> None:
    screen = console()
    heading = "{model} on {symbol}: {observations:,} returns of {bar}".format(**result)
    screen.print(printable(heading), style="bold")
    parameters = Table("parameter", "value", "standard error", title="For returns in percent")
    for estimate in result["parameters"]:
        error = "" if estimate.standard_error is None else f"{estimate.standard_error:.3g}"
        parameters.add_row(estimate.name, f"{estimate.value:.6g}", error)
    screen.print(parameters)
    for part, tail in result["tails"].items():
        if tail:
            screen.print(f"{part} tail: " + ", ".join(f"{k} {v:.4g}" for k, v in tail.items()))
    forecast = result["forecast"]
    labels = ("horizon", "side", "measure", "level")
    risk = Table(*labels, "VaR", "ES", "price", title=f"Forecast for {forecast['time']}")
    for row in forecast["risk"]:
        figures = f"{row['var']:.3%}", f"{row['es']:.3%}", f"{row['price']:.6g}"
        risk.add_row(*(str(row[label]) for label in labels), *figures)
    screen.print(risk)
