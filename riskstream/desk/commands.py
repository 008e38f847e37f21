"""What people and their programs ask of the desk."""

from typing import Annotated

import msgspec

from riskstream.market.ticks import LONGEST_NAME
from riskstream.monitor.events import Json

MOST_POSITIONS = 10_000  # in one book

Name = Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_NAME)]
Words = Annotated[str, msgspec.Meta(max_length=2_000)]
Quantity = Annotated[float, msgspec.Meta(ge=-1e15, le=1e15)]
Amount = Annotated[float, msgspec.Meta(gt=0, le=1e18)]
Quantities = Annotated[dict[Name, Quantity], msgspec.Meta(max_length=MOST_POSITIONS)]


class Command(msgspec.Struct, tag=True, tag_field="command", kw_only=True):
    by: Name

    @property
    def symbols(self) -> list[str]:
        """That the desk must know of first."""
        return []


class SetPositions(Command):
    book: str
    positions: Quantities
    delivery: str | None = None  # names the broker's message
    may_repeat: bool = False  # the broker may have sent it before

    @property
    def symbols(self) -> list[str]:
        return list(self.positions)


class Fill(Command):
    book: str
    id: Name | int
    symbol: Name
    quantity: Quantity
    price: Amount

    @property
    def symbols(self) -> list[str]:
        return [self.symbol]


class WhatIf(Command):
    book: str
    trades: Quantities
    price: Amount | None = None  # of a lone trade; otherwise the present one

    @property
    def symbols(self) -> list[str]:
        return list(self.trades)


class Acknowledge(Command):
    incident: str
    comment: Words = ""


class Resolve(Command):
    incident: str
    cause: Words = ""
    comment: Words = ""


class RaiseLimit(Command):
    limit: str
    max: Amount
    duration: Name
    reason: Annotated[Words, msgspec.Meta(pattern=r"\S")]


class Retire(Command):
    symbol: str


AnyCommand = SetPositions | Fill | WhatIf | Acknowledge | Resolve | RaiseLimit | Retire


class RefusedError(Exception):
    """Nothing has changed. `status` is the HTTP status that fits."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def read_object(payload: bytes) -> Json:
    try:
        return msgspec.json.decode(payload or b"{}", type=dict)
    except (ValueError, RecursionError) as error:
        raise RefusedError(400, f"the body must be a JSON object: {error}") from None


def read_command(kind: type[Command], body: Json, **known: object) -> AnyCommand:
    """`known` holds the fields that the sender has no say in."""
    try:
        command: AnyCommand = msgspec.convert(body | known | {"command": kind.__name__}, kind)  # type: ignore[assignment]
    except msgspec.ValidationError as error:
        raise RefusedError(400, str(error)) from None
    return command
