from itertools import product
from typing import TYPE_CHECKING, Annotated

import typer

from riskstream.cli import market_options as market
from riskstream.cli.model_options import Horizons, Json, Levels
from riskstream.cli.output import notice, print_json
from riskstream.cli.reading import reads_files
from riskstream.errors import InputError
from riskstream.market.times import format_length, format_time, parse_bar
from riskstream.terms import MEASURES, SIDES

if TYPE_CHECKING:
    from riskstream.feeds.listed import Reading
    from riskstream.models.standalone import Standalone


@reads_files
def fit(
    files: market.Files,
    reading: "Reading",
    bar: market.Bar = None,
    model: Annotated[str | None, typer.Option(help="A model, such as garch-gpd.")] = None,
    levels: Levels = None,
    horizons: Horizons = None,
    losses: Annotated[
        list[float] | None,
        typer.Option(
            "--loss", help="Give the chance of a loss above this, such as 0.05. May be repeated."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit one model to all of one instrument's bars, test the fit, and forecast the next bar."""
    from riskstream.feeds.series import SeriesFiles
    from riskstream.models.chances import check_loss
    from riskstream.models.moves import to_matrix
    from riskstream.models.plan import make_plan
    from riskstream.models.standalone import Standalone

    sizes = sorted({check_loss(loss) for loss in losses or ()})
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
    _report(symbols[0], Standalone(plan, to_matrix(table.frame)), sizes, as_json)


def _report(symbol: str, fitted: "Standalone", losses: list[float], as_json: bool) -> None:
    # Not before the fit has succeeded, since the statistical libraries take seconds to load.
    from riskstream.cli.fit_view import show_fit
    from riskstream.feeds.series import SeriesFiles
    from riskstream.models.chances import chances_of
    from riskstream.models.diagnostics.diagnosis import diagnose
    from riskstream.monitor.events import risk_rows

    plan, diagnosis = fitted.plan, diagnose(fitted)
    chances = chances_of(fitted, losses, SeriesFiles()).ravel().tolist()
    labels = {"symbol": symbol, "model": fitted.model.name, "bar": format_length(plan.bar)}
    risk = fitted.risk(fitted.next_start)
    forecast = {
        "time": format_time(fitted.next_start),
        "reference": fitted.reference,
        "risk": risk_rows(risk, fitted.reference, plan.horizons, plan.levels),
        "probabilities": [
            {"side": side, "measure": measure, "horizon": horizon, "loss": loss, "probability": p}
            for (horizon, side, measure, loss), p in zip(
                product(plan.horizons, SIDES, MEASURES, losses), chances, strict=True
            )
        ],
    }
    if as_json:
        print_json(labels | vars(diagnosis) | {"forecast": forecast})
    else:
        show_fit(labels, diagnosis, forecast)
    for warning in diagnosis.warnings:
        notice(f"warning: {warning}")
