"""The live page's files, and the pulse by which it knows that what it shows is current."""

from functools import cache
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response

from riskstream.desk.commands import RefusedError
from riskstream.market.times import SECOND
from riskstream.monitor.events import Event
from riskstream.serve.context import context_of
from riskstream.serve.guard import json_response

_FOLDER = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_TYPES |= {".svg": "image/svg+xml"}


@cache
def _files() -> dict[str, bytes]:
    """Only these are served, so no request is ever turned into a path."""
    paths = (path for path in _FOLDER.rglob("*") if path.suffix in _TYPES)
    return {path.relative_to(_FOLDER).as_posix(): path.read_bytes() for path in paths}


async def page_file(request: Request) -> Response:
    name = request.path_params.get("file", "index.html")
    if name not in _files():
        raise RefusedError(404, "the page has no such file")
    return Response(_files()[name], media_type=_TYPES[Path(name).suffix])


async def pulse(request: Request) -> Response:
    """For the page alone. A socket that has not reached the `seq` given for it is behind."""
    context = context_of(request)
    board, vitals = context.board, context.node.vitals()
    desk: list[Event] = [*board.books.values(), *board.incidents.values(), *board.implied.values()]
    tile = board.tiles.get(request.query_params.get("symbol", ""))
    return json_response(
        {
            "desk_seq": max((event.seq for event in desk), default=0),
            "symbol_seq": tile.bar.seq if tile and tile.bar else 0,
            "ticks": board.updates,
            "problems": vitals.problems,
            "lags": [(source.name, source.lag / SECOND) for source in vitals.sources],
        }
    )
