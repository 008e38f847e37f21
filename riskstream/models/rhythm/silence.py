"""How long an instrument may go without a trade before that is unusual for the hour."""

import numpy as np

from riskstream.arrays import Ints, kernel
from riskstream.market.times import DAY
from riskstream.models.rhythm import tables as t
from riskstream.models.rhythm.ahead import weeks_past_table
from riskstream.models.rhythm.clocks import shift_at
from riskstream.models.rhythm.tables import SLOT, Tables

_EVIDENCE = 14.0  # minus the log of the chance of such a silence, were bars independent
_SUREST = 0.95  # no bar is likelier than this, so the shortest silence is five bars
_PATIENCE = 2.0  # times the longest recent wait: quiet spells come in runs
_MEMORY = 0.999  # of that wait, a bar


@kernel
def overdue_at(tables: Tables, days: Ints, shifts: Ints, since: int) -> int:
    """When a silence that begins at `since` becomes unusual. Closed hours do not count."""
    return _gather(
        tables, days, shifts, since, 2**62, max(_EVIDENCE, _PATIENCE * tables.longest_wait)
    )[0]


@kernel
def note_wait(tables: Tables, days: Ints, shifts: Ints, since: int, time: int) -> None:
    tables.longest_wait *= _MEMORY
    if since < time:
        # An outage raises the bar by one step only, or it would hide the next.
        most = _PATIENCE * max(_EVIDENCE, tables.longest_wait)
        wait = _gather(tables, days, shifts, since, time, most)[1]
        tables.longest_wait = max(tables.longest_wait, wait)


@kernel
def _gather(
    tables: Tables, days: Ints, shifts: Ints, since: int, until: int, most: float
) -> tuple[int, float]:
    """Add up the evidence of silence from `since`, until a time or an amount. Returns both."""
    back = weeks_past_table(days, since)
    time, until, evidence = since - back, until - back, 0.0
    step = max(SLOT, tables.bar)
    for day in range(len(days)):
        time = max(time, days[day, t.DAY_OPEN])
        stop = min(until, days[day, t.DAY_CLOSE])
        while time < stop:
            local = time + shift_at(shifts, tables.clock, time)
            length = min(step - local % SLOT, stop - time)
            rate = -np.log1p(-_chance_of_a_bar(tables, local % DAY // SLOT)) / tables.bar
            if evidence + rate * length >= most:
                return back + time + int((most - evidence) / rate), most
            time, evidence = time + length, evidence + rate * length
    return back + time, evidence


@kernel
def _chance_of_a_bar(tables: Tables, slot: int) -> float:
    slots = max(1, tables.bar // SLOT)
    last = min(slot + slots, t.DAY_SLOTS)
    bars = tables.totals[t.BARS, last] - tables.totals[t.BARS, max(last - slots, 0)]
    return float(min(bars * tables.bar / (slots * SLOT), _SUREST))
