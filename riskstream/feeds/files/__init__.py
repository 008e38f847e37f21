"""The one reader behind every command: ticks, bars and plain tables, as vendors save them."""

from riskstream.feeds.files.bars import BarTable, read_bars
from riskstream.feeds.files.options import Notify, ReadOptions
from riskstream.feeds.files.table import Table, read_table
from riskstream.feeds.files.ticks import read_ticks

__all__ = ["BarTable", "Notify", "ReadOptions", "Table", "read_bars", "read_table", "read_ticks"]
