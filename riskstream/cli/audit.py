import sys
from contextlib import closing
from typing import Annotated

import typer

from riskstream.cli.run import ConfigFile
from riskstream.market.times import parse_time


def audit(
    config: ConfigFile,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="From this on, in UTC.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Up to this, in UTC.")] = None,
) -> None:
    """Print the audit log as CSV, whether or not the monitor is running."""
    from riskstream.service.config_file import read_config
    from riskstream.service.settings import state_folder
    from riskstream.store.audit_csv import audit_csv
    from riskstream.store.opening import format_version, refusing_damage
    from riskstream.store.reader import Reader, Selection

    period = Selection(parse_time(start) if start else None, parse_time(end) if end else None)
    folder = state_folder(read_config(config), config.parent)
    format_version(folder)
    with refusing_damage(folder), closing(Reader(folder, 0)) as reader:
        sys.stdout.writelines(audit_csv(reader, period))
