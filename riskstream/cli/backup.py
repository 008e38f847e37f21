from pathlib import Path
from typing import Annotated

import typer

from riskstream.cli.output import notice
from riskstream.cli.run import ConfigFile


def backup(
    config: ConfigFile,
    folder: Annotated[Path, typer.Argument(help="A new folder, which can serve as `state`.")],
) -> None:
    """Copy the state as of one moment, whether or not the monitor is running."""
    from riskstream.service.config_file import read_config
    from riskstream.service.settings import state_folder
    from riskstream.store.opening import back_up

    back_up(state_folder(read_config(config), config.parent), folder)
    notice(f"Backed up to {folder}, and checked.")
