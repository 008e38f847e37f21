"""The live core, driven without a service: its fits are made on the spot."""

from collections import defaultdict

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.base import Fit
from riskstream.models.moves import COLUMNS
from riskstream.models.refit import carry_out
from riskstream.monitor.core import Monitor
from riskstream.monitor.events import Event
from riskstream.monitor.facts import AnyFact
from riskstream.monitor.output import FitRequest, Records

_ROW_BYTES = 8 * COLUMNS


class Rehearsal:
    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self._moves: dict[str, bytearray] = defaultdict(bytearray)
        self._models = {model.name: model for model in monitor.plan.models}

    def settle(self) -> tuple[list[Event], list[AnyFact]]:
        """Do all that is pending. Returns what has come out since the last call."""
        output = self.monitor.output
        while self.monitor.sweep(1_000) or output.requests:
            self.keep_moves()
            requests, output.requests = output.requests, []
            for request in requests:
                self.monitor.on_fit(request, self.fit(request))
        self.keep_moves()
        events, facts, output.events, output.facts = output.events, output.facts, [], []
        return events, facts

    def keep_moves(self) -> None:
        output = self.monitor.output
        if output.records.moves:
            for new in output.records.moves:
                kept, start = self._moves[new.symbol], new.first * _ROW_BYTES
                kept[start:] = bytes(max(0, start - len(kept))) + new.moves.tobytes()
            output.records = Records()

    def fit(self, request: FitRequest) -> Fit | str:
        order, kept = request.order, self._moves[request.symbol]
        history: Floats = np.frombuffer(kept[order.first * _ROW_BYTES : order.count * _ROW_BYTES])
        return carry_out(order, self._models[request.model], history.reshape(-1, COLUMNS))
