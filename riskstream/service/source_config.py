"""The keys of a [[source]]."""

from typing import Annotated

from riskstream.service.config_types import Length, Section, Text, cure


class SourceConfig(Section, frozen=True):
    url: Annotated[str, cure('a URL in quotes, such as "mqtt://127.0.0.1:1883"')]
    topic: Text = "ticks/#"
    name: Text | None = None
    lateness: Length | None = None
    books_topic: Annotated[str, cure('a prefix such as "books", or "" for none')] = "books"
