from pathlib import Path
from typing import Annotated

import typer

from riskstream.cli.logs import start_logging
from riskstream.cli.output import notice

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML configuration file.")]


def run(config: ConfigFile) -> None:
    """Run the monitor until Ctrl-C or SIGTERM."""
    from riskstream.service.runtime import run_service
    from riskstream.service.settings import load_settings

    start_logging()
    run_service(load_settings(config, notice))
