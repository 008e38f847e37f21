import logging
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from riskstream.cli.logs import start_logging
from riskstream.cli.output import notice
from riskstream.errors import InputError

_USUAL_PORT = 8080


def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8080, or any if that is taken.")
    ] = None,
    speed: Annotated[float, typer.Option(min=0.1, help="Times faster than real time.")] = 60,
) -> None:
    """Run the monitor on a simulated market. Needs no broker, network or file."""
    notice("Warming up on simulated history. The first run also compiles the models.")
    from riskstream.cli.ticker import show_ticker
    from riskstream.service.demo import demo_settings
    from riskstream.service.runtime import run_service

    start_logging(logging.WARNING)
    with TemporaryDirectory(prefix="riskstream-demo-") as folder:
        settings = demo_settings(Path(folder), free_port() if port is None else port, speed)
        run_service(settings, [show_ticker])


def free_port() -> int:
    from riskstream.serve.server import listen

    try:
        listen("127.0.0.1", _USUAL_PORT).close()
    except InputError:
        return 0
    return _USUAL_PORT
