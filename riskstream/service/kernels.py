"""Compiles or loads the kernels of the tick path, so that no tick has to wait for that.

Those of the models are left to the workers, whose first fits put them in the cache.
"""

import numpy as np

from riskstream.desk.portfolio import Simulation
from riskstream.market.bars import Bar
from riskstream.market.stamps import read_utc_times
from riskstream.models.plan import Plan


def load_kernels(plan: Plan, has_books: bool) -> None:
    read_utc_times(["2024-01-01T00:00:00Z"])
    observer = plan.observer("")
    start, end = observer.grid.period(1_700_000_000_000_000)
    observer.observe_one(Bar(start, end, 1.0, 1.0, 1.0, 1.0, 0.0, 0))
    observer.preview(observer.expected_start())
    observer.rhythm.overdue_at(end)
    if has_books:
        forecasts = np.ones((1, 2, len(plan.levels), 2))
        Simulation(np.zeros((2, 1)), plan.levels).unit_risks(np.ones(1), forecasts)
