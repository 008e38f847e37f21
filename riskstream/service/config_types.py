"""What the sections of a configuration are made of."""

from typing import Annotated, Any

from msgspec import Meta, Struct


def cure(text: str, **limits: Any) -> Meta:
    """What a key takes, in the words of the error that a wrong value gets."""
    return Meta(description=text, **limits)


Length = Annotated[str, cure('a length of time in quotes, such as "1s" or "5m"')]
Count = Annotated[int, cure("a whole number, 1 or more", ge=1)]
Text = Annotated[str, cure("some text in quotes", min_length=1)]
Names = Annotated[tuple[str, ...], cure('a list of names, such as ["garch-gpd"]', min_length=1)]


class Section(Struct, frozen=True, kw_only=True):
    pass
