"""The core and the desk on a real store, which a test can drop and bring back at any point."""

from contextlib import closing
from itertools import count

import numpy as np

from riskstream.desk.desk import KINDS_SAVED, Desk
from riskstream.desk.rules import DeskRules
from riskstream.market.times import SECOND
from riskstream.models.plan import SCENARIO_MOVES
from riskstream.models.refit import carry_out
from riskstream.monitor.core import Monitor
from riskstream.monitor.facts import NewMoves
from riskstream.monitor.rules import Rules
from riskstream.store.batch import Batch
from riskstream.store.reader import Reader
from riskstream.store.retention import Retention
from riskstream.store.writer import Writer
from tests.monitor.harness import SOURCE, Harness
from tests.simulate import START


class Stored(Harness):
    def __init__(self, folder, plan, desk=None, clock="event", **retention):
        folder.mkdir(exist_ok=True)
        self.folder, self.wall, self._events = folder, START, []
        self._committed, self._retention, self.fitting = 0, retention, True
        self.rules = Rules(clock == "event", {SOURCE: SECOND})
        self.writer = None
        self.restart(plan, desk or DeskRules())

    def restart(self, plan=None, desk=None):
        """All that is not committed is lost."""
        self.close()
        del self._events[self._committed :]
        self.plan = plan = plan or self.plan
        self.writer = Writer(self.folder, plan.bar, Retention(plan.moves_kept, **self._retention))
        self.writer._connection.execute("PRAGMA synchronous = OFF")  # no power fails here
        self._seq = count(self.writer.begin() + 1)
        self.reader = reader = Reader(self.folder, plan.bar)
        saved = reader.saved_of_kinds(KINDS_SAVED)
        self.desk = Desk(plan, self.rules, desk or self.desk.rules, self.wall, saved)
        self.monitor = Monitor(plan, self.rules)
        self.monitor.watch(self.desk.market.outlooks.keys(), is_news=False)
        self.monitor.restore_sources(reader.saved_of_kinds(["source"])["source"])
        for symbol in reader.symbols():
            self.monitor.restore(symbol, reader)
        self.monitor.watch(self.desk.watched)
        for symbol in self.desk.watched:
            self.desk.market.add_moves(
                NewMoves(symbol, 0, reader.latest_moves(symbol, SCENARIO_MOVES))
            )
        self.link(True)

    def warm_up(self, symbol, bars):
        self.monitor.output.records.bars.append((symbol, np.column_stack((bars, bars[:, -1]))))
        super().warm_up(symbol, bars)

    def close(self):
        if self.writer:
            self.reader.close()
            self.writer.close()

    def commit(self):
        records, output = self.monitor.checkpoint(), self.desk.output
        records.saved |= self.desk.checkpoint()
        self.writer.commit(Batch(self._events[self._committed :], records, output.audit))
        self._committed, output.audit = len(self._events), []

    def settle(self):
        output, models = self.monitor.output, {model.name: model for model in self.plan.models}
        while True:
            self.monitor.sweep(10**6)
            self.desk.take(output.facts, self.wall)
            for event in output.events + self.desk.output.events:
                event.seq = next(self._seq)
                self._events.append(event)
            output.events, output.facts, self.desk.output.events = [], [], []
            if not (output.requests and self.fitting):
                return
            self.commit()
            requests, output.requests = output.requests, []
            for request in sorted(requests, key=lambda request: request.symbol):
                moves = self.reader.moves(request.symbol, request.order.first, request.order.count)
                self.monitor.on_fit(request, carry_out(request.order, models[request.model], moves))

    def rows(self, query):
        with closing(Reader(self.folder, self.plan.bar)) as reader:
            return reader._rows(query, [])
