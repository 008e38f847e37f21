import logging
from pathlib import Path
from typing import Annotated

import typer

from riskstream.cli.logs import start_logging
from riskstream.errors import InputError

log = logging.getLogger(__name__)

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML configuration file.")]


def run(
    config: ConfigFile,
    log_json: Annotated[
        bool, typer.Option("--log-json", help="Log one JSON object a line.")
    ] = False,
) -> None:
    """Run the monitor until Ctrl-C or SIGTERM."""
    from riskstream.service.runtime import run_service
    from riskstream.service.settings import load_settings

    start_logging(as_json=log_json)
    try:
        settings = load_settings(config, _log_notice)
        if settings.cluster is None:
            return run_service(settings)
        from riskstream.cluster.worker import joining

        return run_service(settings, opening=joining)
    except InputError as error:
        if not log_json:
            raise
        log.error("%s", error)
        raise typer.Exit(2) from None


def _log_notice(message: str) -> None:
    text = message.removeprefix("warning: ")
    log.log(logging.INFO if text == message else logging.WARNING, "%s", text)
