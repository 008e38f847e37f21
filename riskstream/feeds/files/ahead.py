"""Stages of reading that run side by side."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import polars as pl


def read_ahead(chunks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Makes the next chunk while the caller works on this one."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(lambda: next(chunks, None))
        while (chunk := coming.result()) is not None:
            coming = thread.submit(lambda: next(chunks, None))
            yield chunk
