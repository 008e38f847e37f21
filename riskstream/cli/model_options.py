"""Options of the commands that fit models."""

from typing import Annotated

import typer

Models = Annotated[
    list[str] | None,
    typer.Option("--model", help="A model, such as garch-gpd or acarr-gev:p=2. May be repeated."),
]
Levels = Annotated[
    list[float] | None,
    typer.Option("--level", help="A confidence level, such as 0.99. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Horizons = Annotated[
    list[str] | None,
    typer.Option("--horizon", help="1bar, a length such as 1h, eod, 10d or 30cd. May be repeated."),
]
