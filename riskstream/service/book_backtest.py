"""`backtest` for the books of a configuration."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from msgspec import structs

from riskstream.arrays import Floats
from riskstream.backtest.books import walk_books
from riskstream.backtest.runner import Backtest, Failure, Progress
from riskstream.desk.rules import DeskRules
from riskstream.desk.wording import listed
from riskstream.errors import FitError, InputError, blame
from riskstream.feeds.files import Notify, ReadOptions, read_bars
from riskstream.market.grid import Grid
from riskstream.models.moves import by_symbol
from riskstream.service.config_file import read_config
from riskstream.service.desk_settings import read_books, read_contracts
from riskstream.service.settings import read_plan


class BookBacktest:
    def __init__(self, path: Path, names: Sequence[str], notify: Notify, **flags: Any) -> None:
        """`flags` that are not None take the place of the file's keys."""
        config = read_config(path)
        flags["models"] = flags["models"] or config.models[:1]  # the one that drives books
        config = structs.replace(config, **{k: v for k, v in flags.items() if v is not None})
        with blame(str(path)):
            self.plan = read_plan(config, path.parent)
            self._desk = DeskRules(
                read_books(config, path.parent, notify), (), read_contracts(config)
            )
            known = [book.name for book in self._desk.books]
            if not known or not set(names) <= set(known):
                raise InputError(
                    f"its books are {listed(known)}" if known else "it has no [[book]]"
                )
        self._names, self._guards_spikes = names or known, config.spike_guard

    def read(self, files: Sequence[str], options: ReadOptions, notify: Notify) -> dict[str, Floats]:
        def grid_of(symbol: str, length: int) -> Grid:
            return Grid(length, self.plan.listing(symbol).hours)

        options = replace(options, spike_guard=options.spike_guard and self._guards_spikes)
        return by_symbol(read_bars(files, self.plan.bar, options, notify, grid_of).frame)

    def run(self, bars: Mapping[str, Floats], start: int | None, progress: Progress) -> Backtest:
        result = Backtest()
        for model in self.plan.models:
            plan = replace(self.plan, models=(model,))
            try:
                result.records += walk_books(plan, self._desk, self._names, bars, start, progress)
            except FitError as error:
                result.failures.append(Failure(listed(self._names), model.name, str(error)))
        return result
