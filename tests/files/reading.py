"""Short ways to write a file and read it back."""

from datetime import UTC, datetime

import polars as pl
import pytest

from riskstream.cli.market_options import read_options
from riskstream.errors import InputError
from riskstream.feeds.files import read_bars, read_table, read_ticks
from riskstream.market.times import parse_bar


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


class Reader:
    """Takes paths, or the content of files. `said` is what the last reading told the user."""

    def __init__(self, folder):
        self.folder = folder
        self.said = ""

    def write(self, content, name="x.csv"):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def _arguments(self, files, options):
        self.said = ""
        paths = [
            self.write(file, f"{index}/x.csv") if isinstance(file, str | bytes) else file
            for index, file in enumerate(files)
        ]
        return paths, read_options(**options)

    def _hear(self, notice):
        self.said += notice + "\n"

    def bar_table(self, *files, bar=None, **options):
        paths, options = self._arguments(files, options)
        return read_bars(paths, bar and parse_bar(bar), options, self._hear)

    def bars(self, *files, **options):
        return self.bar_table(*files, **options).frame

    def ticks(self, *files, **options):
        return pl.concat(read_ticks(*self._arguments(files, options), self._hear))

    def table(self, file, **options):
        (path,), options = self._arguments([file], options)
        return read_table(path, options, self._hear)

    def refusal(self, *files, **options):
        with pytest.raises(InputError) as caught:
            self.bars(*files, **options)
        return str(caught.value)
