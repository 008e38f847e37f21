"""Implied risk in the terminal."""

from rich import box
from rich.table import Table

from riskstream.cli import implied_tables as tables
from riskstream.cli.output import console, printable
from riskstream.implied.summary import Summary

_WIDTH = 100


def show_summary(summary: Summary) -> None:
    out = console()
    out.width = min(out.width, _WIDTH)
    out.print(printable(f"{summary.symbol}. {tables.headline(summary)}."))
    grids = [tables.maturity_grid(summary), *tables.left_out_grids(summary)]
    grids += [tables.scaling_grid(summary), tables.risk_grid(summary)]
    if summary.backtest:
        grids.append(tables.backtest_grid(summary.backtest))
    for grid in grids:
        if grid.rows:
            out.print(f"\n{grid.title}", style="bold")
            out.print(_table(grid))
            out.print(grid.note, style="dim", end="\n" if grid.note else "")
    out.print(f"\n{tables.CAVEAT}")


def _table(grid: tables.Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(grid.names):
        table.add_column(name, justify="left" if index in grid.words else "right", overflow="fold")
    for row in grid.rows:
        table.add_row(*row)
    return table
