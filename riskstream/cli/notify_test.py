from typing import Annotated

import typer

from riskstream.cli.output import printable
from riskstream.cli.run import ConfigFile
from riskstream.errors import InputError, blame


def notify_test(
    config: ConfigFile,
    route: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
) -> None:
    """Send a test notification on each route. Exits with 1 if any fails."""
    from riskstream.serve.notify import open_channel, send
    from riskstream.service.config_file import read_config
    from riskstream.service.desk_settings import routes

    document = read_config(config)
    with blame(str(config)):
        known = routes(document, config.parent)
        if not (chosen := [each for each in known if route in (None, each.name)]):
            names = ", ".join(each.name for each in known)
            raise InputError(f"the routes are {names}" if known else "add a [[notify]] with a url")
    failures = 0
    for each in chosen:
        body = f"This is a test of the route {printable(each.name)}. There is no incident."
        is_sent = send(
            open_channel(each.url), "riskstream: test notification", body, is_grave=False
        )
        outcome = "sent" if is_sent else "FAILED; check its address and login, and that it is up"
        print(f"{printable(each.name)}: {outcome}")
        failures += not is_sent
    raise typer.Exit(1 if failures else 0)
