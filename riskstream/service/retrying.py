"""Tries a write to the store again for as long as it fails, and says meanwhile what is wrong."""

import asyncio
import logging
import sqlite3
from collections.abc import Awaitable, Callable

from riskstream.serve.context import Counts

_RETRY_SECONDS = 1.0


class Retrying:
    """`complaint` is logged once a spell of failures, with the error in place of its `%s`."""

    def __init__(self, counts: Counts, log: logging.Logger, complaint: str) -> None:
        self.problem: str | None = None
        self._counts, self._log, self._complaint = counts, log, complaint

    async def until_written(self, write: Callable[[], Awaitable[None]]) -> bool:
        """Returns whether the write had failed before it worked."""
        while True:
            try:
                await write()
            except sqlite3.OperationalError as error:
                self._counts.store_failures += 1
                if self.problem is None:
                    self._log.error(self._complaint, error)
                self.problem = f"the state folder cannot be written: {error}"
                await asyncio.sleep(_RETRY_SECONDS)
            else:
                had_failed, self.problem = self.problem is not None, None
                return had_failed
