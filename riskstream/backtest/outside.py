"""Read and judge a VaR series that another system made."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import asdict

from riskstream.arrays import Floats, Ints
from riskstream.backtest.evidence import examine, hours_of_day
from riskstream.backtest.results import Place, Validation
from riskstream.backtest.verdict import judge
from riskstream.errors import InputError
from riskstream.feeds.files import Table

_ALIASES = {
    "loss": ("loss", "losses"),
    "var": ("var", "valueatrisk"),
    "es": ("es", "expectedshortfall", "cvar"),
}
_GAINS = ("pnl", "pl", "profit", "return", "returns", "ret")

# A sound VaR is 1 to 10 times the mean size of a loss; a mix-up with percent moves that by 100.
_PLAUSIBLE_VAR = (0.1, 50.0)
_PLAUSIBLE_ES = 30.0


class _Series(NamedTuple):
    loss: Floats
    var: Floats
    es: Floats | None
    time: Ints | None


def validate_table(table: Table, name: str, level: float, zone: str) -> Validation:
    """`name` is the file's, for messages. Hours are on the clock of `zone`."""
    warnings: list[str] = []
    series = _read(table, name, warnings)
    warnings += _doubts(series)
    hours = None if series.time is None else hours_of_day(series.time, zone)
    evidence = examine(series.loss, series.var, series.es, level, hours)
    whole = {Place(level=level): evidence}
    judgement = judge(whole, whole)
    return Validation(
        level=level,
        grade=judgement.grade,
        verdict=judgement.verdict,
        findings=judgement.findings,
        warnings=warnings,
        zone=zone,
        **asdict(evidence),
    )


def _read(table: Table, name: str, warnings: list[str]) -> _Series:
    columns = _columns(table, name)
    if "es" in columns and np.isnan(columns["es"]).all():
        warnings.append("the es column is empty, so ES is not tested")
        del columns["es"]
    times = table.times()
    time = None if times is None else times.dt.epoch("us").to_numpy()
    rows = np.flatnonzero(~(np.isnan(columns["loss"]) & np.isnan(columns["var"])))
    if time is not None:
        rows = _oldest_first(table, rows, time, warnings)
    # A model warming up has no VaR yet, and the last forecast has no loss yet.
    complete = np.flatnonzero(~(np.isnan(columns["loss"]) | np.isnan(columns["var"]))[rows])
    if not len(complete):
        raise InputError(f"{name} has no row with both a loss and a VaR; add one for each period")
    rows = rows[complete[0] : complete[-1] + 1]
    if skipped := len(table) - len(rows):
        warnings.append(f"left out {skipped:,} of {len(table):,} rows that lack a loss or a VaR")
    _check(table, rows, columns)
    return _Series(
        loss=columns["loss"][rows],
        var=columns["var"][rows],
        es=columns["es"][rows] if "es" in columns else None,
        time=None if time is None else time[rows],
    )


def _columns(table: Table, name: str) -> dict[str, Floats]:
    found = {key: table.find(*aliases) for key, aliases in _ALIASES.items()}
    for key in ("loss", "var"):
        if found[key] is None:
            cure = "name the columns loss, var and optionally es, in the header or with --columns"
            if key == "loss" and (gains := table.find(*_GAINS)):
                cure = f"add one that is minus {gains!r}, so that a loss is positive"
            raise InputError(
                f"{name} has no column {key!r} among {', '.join(table.names[:20])}; {cure}"
            )
    return {key: table.numbers(column).to_numpy() for key, column in found.items() if column}


def _oldest_first(table: Table, rows: Ints, time: Ints, warnings: list[str]) -> Ints:
    ordered = rows[np.argsort(time[rows], kind="stable")]
    for first in np.flatnonzero(np.diff(time[ordered]) == 0)[:1]:
        raise InputError(
            f"{table.place(int(ordered[first + 1]))}: this time is on an earlier row too; keep "
            "one row for each period, of one symbol, model, side and level"
        )
    if not np.array_equal(ordered, rows):
        order = "newest first" if np.array_equal(ordered, rows[::-1]) else "out of order"
        warnings.append(f"the rows are {order}, and were tested oldest first")
    return ordered


def _check(table: Table, rows: Ints, columns: dict[str, Floats]) -> None:
    for key, values in columns.items():
        for row in rows[~np.isfinite(values[rows])][:1]:
            raise InputError(
                f"{table.place(int(row))}: {key} is empty; fill it in or delete the row, "
                "knowing that a forecast may be missing because the day was a bad one"
            )
    var = columns["var"]
    negative = rows[var[rows] < 0]
    if 2 * len(negative) > len(rows):
        raise InputError(
            f"{table.place(int(negative[0]))}: var is {var[negative[0]]:g}, and negative in "
            f"{len(negative):,} of {len(rows):,} rows; write VaR, ES and losses as positive "
            "numbers, and gains as negative ones"
        )
    if (es := columns.get("es")) is not None:
        for row in rows[es[rows] < var[rows]][:1]:
            raise InputError(
                f"{table.place(int(row))}: es {es[row]:g} is below var {var[row]:g}, which a mean "
                "loss beyond VaR cannot be; check that the two are not swapped, and have the same "
                "sign, units and level"
            )


def _doubts(series: _Series) -> Iterator[str]:
    """Likely mistakes. They are not refused, because a very bad model looks the same."""
    loss, var, es, _ = series
    size, typical = float(np.abs(loss).mean()), float(np.median(var))
    units = "check that they are in the same units, not one in percent and one as a fraction"
    if size and not _PLAUSIBLE_VAR[0] <= typical / size <= _PLAUSIBLE_VAR[1]:
        yield f"VaR is typically {typical:.3g} and a loss or gain {size:.3g}; {units}"
    if es is not None and np.median(es) > _PLAUSIBLE_ES * typical:
        yield f"ES is typically {np.median(es):.3g} and VaR {typical:.3g}; {units}"
    if loss.max() <= 0 and loss.min() < 0:
        yield "no loss is above zero; check that losses are positive and gains negative"
