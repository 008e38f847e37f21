"""The one loop over bars, for a live bar and for years of them alike."""

import numpy as np

from riskstream.arrays import Floats, Ints, kernel
from riskstream.models import moves as column
from riskstream.models.moves import BAR_END, BAR_PARTIAL, BAR_REFERENCE, BAR_TIME
from riskstream.models.rhythm.ahead import SPAN_COLUMNS, fill_span
from riskstream.models.rhythm.expecting import expect
from riskstream.models.rhythm.learning import learn
from riskstream.models.rhythm.silence import note_wait, overdue_at
from riskstream.models.rhythm.tables import Boxed


@kernel
def run(
    boxed: Boxed, days: Ints, shifts: Ints, horizons: Ints, bars: Floats, learning: bool
) -> tuple[Floats, Floats]:
    """Moves and spans, a row a bar. Without `learning` nothing changes, and no price is read."""
    tables = boxed[0]
    moves = np.zeros((len(bars), column.COLUMNS))
    spans = np.empty((len(bars), len(horizons), SPAN_COLUMNS))
    for n in range(len(bars)):
        bar, time, end = bars[n], int(bars[n, BAR_TIME]), int(bars[n, BAR_END])
        expected = expect(tables, days, shifts, time, moves[n])
        for h in range(len(horizons)):
            fill_span(tables, days, shifts, horizons[h, 0], horizons[h, 1], time, end, spans[n, h])
        if learning:
            tables.last_start = time
            note_wait(tables, days, shifts, time - expected.pause, time)
            if bar[BAR_REFERENCE] > 0 and not bar[BAR_PARTIAL]:
                column.fill_prices(bar, moves[n])
                learn(tables, shifts, expected, moves[n])
    return moves, spans


@kernel
def overdue(boxed: Boxed, days: Ints, shifts: Ints, since: int) -> int:
    return overdue_at(boxed[0], days, shifts, since)
