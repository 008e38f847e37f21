"""Compiles or loads the kernels of the tick path, so that no tick has to wait for that.

Those of the models are left to the workers, whose first fits put them in the cache.
"""

from dataclasses import replace

import msgspec
import numpy as np

from riskstream.desk.portfolio import Simulation
from riskstream.market.ticks import decode_ticks
from riskstream.models.plan import Plan
from riskstream.monitor.core import Monitor
from riskstream.monitor.rules import Rules

_TIME = 1_700_000_000_000_000


def load_kernels(plan: Plan, has_books: bool) -> None:
    monitor = Monitor(replace(plan, models=plan.models[:1]), Rules(False, {"": 0}))
    ticks = [{"time": _TIME + n // 20 * plan.bar, "price": 1} for n in range(60)]
    monitor.on_ticks("", decode_ticks(msgspec.json.encode(ticks), "none")[0], 2 * _TIME)
    if has_books:
        forecasts = np.ones((1, 2, len(plan.levels), 2))
        Simulation(np.zeros((2, 1)), plan.levels).unit_risks(np.ones(1), forecasts)
