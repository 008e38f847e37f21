"""Drives the core as the service does, with fits made on the spot."""

from collections import defaultdict

import numpy as np

from riskstream.market.times import MINUTE, SECOND
from riskstream.models.catalogue import build_model
from riskstream.models.plan import make_plan
from riskstream.models.refit import carry_out
from riskstream.monitor.core import Monitor, Rules
from tests.simulate import START

SOURCE = "feed"


class Harness:
    def __init__(self, clock="event", models=("ewma-normal",), now=START, plan=None, **rules):
        self.plan = plan or make_plan(MINUTE, models)
        self.monitor = Monitor(self.plan, Rules(clock == "event", {SOURCE: SECOND}, **rules))
        self.monitor.on_link(SOURCE, True, "connected", now)
        self.fitting = True
        self.requests = []
        self._moves = defaultdict(dict)
        self._events = []

    def warm_up(self, symbol, bars):
        self.monitor.warm_up(symbol, bars)
        self.settle()

    def send(self, *ticks, now=None):
        """Under the wall clock a message arrives at the time of its last tick, unless told."""
        self.monitor.on_ticks(SOURCE, list(ticks), ticks[-1][1] if now is None else now)
        self.settle()

    def wait_until(self, now):
        self.monitor.on_caught_up(SOURCE, now)
        self.settle()

    def fit(self, request):
        order, moves = request.order, self._moves[request.symbol]
        history = np.array([moves[n] for n in range(order.first, order.count)])
        return carry_out(order, build_model(request.model, self.plan.levels), history)

    def settle(self):
        while True:
            batch = self.monitor.output.take()
            self._events += batch.events
            self.requests += batch.requests
            for new in batch.moves:
                self._moves[new.symbol].update(enumerate(new.moves, new.first))
            if not (self.fitting and self.requests):
                return
            request = self.requests.pop()
            self.monitor.on_fit(request, self.fit(request))

    def events(self, *types, **fields):
        events = [event.to_json() for event in self._events if not types or event.type in types]
        return [e for e in events if all(e.get(key) == value for key, value in fields.items())]

    def bars(self, **fields):
        keys = ("time", "open", "high", "low", "close", "volume", "trades")
        return [tuple(bar[key] for key in keys) for bar in self.events("bar", **fields)]

    @property
    def rejected(self):
        return {reason: count for reason, count in self.monitor.rejected.items() if count}


def tick(seconds, price=100.0, size=1.0, id=None, symbol="A"):
    return symbol, START + round(seconds * SECOND), price, size, id


def at(seconds):
    return START + round(seconds * SECOND)
