"""A book's VaR and ES from its positions, for the bar at one time and each horizon from there."""

from collections.abc import Container, Mapping

import msgspec
import numpy as np

from riskstream.arrays import Floats
from riskstream.desk import scenarios
from riskstream.desk.events import BookRisk, Share
from riskstream.desk.market import Market
from riskstream.desk.portfolio import Simulation
from riskstream.desk.wording import listed
from riskstream.market.times import DAY
from riskstream.models.horizons import LENGTH
from riskstream.monitor.facts import Outlook

_NO_PAST = np.empty((0, 3))


class Assessment(msgspec.Struct):
    period: int | None = None
    risk: list[BookRisk] = []  # empty if the book holds something, and none of it can be assessed
    problems: list[str] = []
    notes: list[str] = []
    exposures: dict[str, float] = {}  # to each instrument and pair, in money


class Assessor:
    """Keeps the scenarios that it has drawn for as long as they serve."""

    def __init__(self, market: Market, currency: str) -> None:
        self._market, self._currency = market, currency
        self._drawn: dict[int, tuple[object, Simulation]] = {}  # by horizon

    def assess(
        self, positions: Mapping[str, float], time: int, horizons: Container[str] | None = None
    ) -> Assessment:
        market, plan = self._market, self._market.plan
        outlooks: dict[str, Outlook] = {}
        links: list[tuple[str, str, float]] = []  # position, risk factor and exposure
        unmodelled: dict[str, None] = {}
        for symbol, quantity in positions.items():
            legs = market.legs(symbol, self._currency)
            if legs is None or symbol not in market.marks:
                continue  # the ledger reports these
            contract = market.contract(symbol)
            value = quantity * contract.multiplier * self._reference(symbol, time)
            for pair, power in legs.items():
                value *= self._reference(pair, time) ** power
            for factor, power in [(symbol, 1), *(() if contract.margined else legs.items())]:
                outlook = market.outlook_at(factor, time)
                if outlook is None or outlook.risk is None:
                    unmodelled[factor] = None
                else:
                    outlooks[factor] = outlook
                    links.append((symbol, factor, power * value))
        result = Assessment(time)
        if unmodelled:
            result.problems.append(
                f"no forecast from {plan.models[0].name} for {listed([*unmodelled])}"
            )
        if links or not positions:
            self._simulate(dict(sorted(outlooks.items())), links, horizons or plan.horizons, result)
        return result

    def _reference(self, symbol: str, time: int) -> float:
        """The last close, which does not depend on how ticks interleave, if it is safe to use."""
        outlook = self._market.outlook_at(symbol, time)
        if outlook is None or self._market.plan.listing(symbol).adjustments:
            return self._market.marks[symbol].price
        return outlook.reference

    def _simulate(
        self,
        outlooks: dict[str, Outlook],
        links: list[tuple[str, str, float]],
        horizons: Container[str],
        result: Assessment,
    ) -> None:
        plan, factors, time = self._market.plan, list(outlooks), result.period or 0
        column = {factor: n for n, factor in enumerate(factors)}
        row = {symbol: n for n, symbol in enumerate(dict.fromkeys(link[0] for link in links))}
        rows = np.array([row[symbol] for symbol, _, _ in links], int)
        columns = np.array([column[factor] for _, factor, _ in links], int)
        amounts = np.array([amount for *_, amount in links])
        exposures = np.bincount(columns, amounts, len(factors)).astype(float)
        result.exposures = dict(zip(factors, exposures.tolist(), strict=True))
        forecasts = np.array([outlook.risk for outlook in outlooks.values()])
        trading = [n for n, o in enumerate(outlooks.values()) if not _is_closed(o, time)]
        unknown: dict[str, None] = {}
        for horizon, name in enumerate(plan.horizons):
            if name not in horizons:
                continue
            units = np.zeros((len(factors), len(plan.levels), 2))
            if chosen := list(range(len(factors))) if horizon else trading:
                names = [factors[n] for n in chosen]
                simulation = self._simulation(names, horizon, time)
                units[chosen] = simulation.unit_risks(exposures[chosen], forecasts[chosen, horizon])
                if len(chosen) > 1:
                    unknown |= {names[n]: None for n in np.flatnonzero(~simulation.is_known)}
            shares = np.zeros((len(row), len(plan.levels), 2))
            np.add.at(shares, rows, amounts[:, None, None] * units[columns])
            for n, level in enumerate(plan.levels):
                var, es = np.maximum(shares[:, n].sum(axis=0), 0).tolist()
                parts = {
                    s: Share(*share) for s, share in zip(row, shares[:, n].tolist(), strict=True)
                }
                result.risk.append(BookRisk(name, level, var, es, parts))
        if unknown:
            result.notes.append(
                f"too few bars in common to offset {listed([*unknown])}: the risk counts in full"
            )

    def _simulation(self, factors: list[str], horizon: int, time: int) -> Simulation:
        plan = self._market.plan
        cutoff = time - time % (scenarios.REFRESH_BARS * plan.bar)
        pasts = self._pasts(factors, cutoff)
        if scenarios.is_young(pasts):
            cutoff, pasts = time, self._pasts(factors, time)
        key = factors, cutoff, [len(past) and past[-1, 0] for past in pasts], list(map(len, pasts))
        if horizon not in self._drawn or self._drawn[horizon][0] != key:
            if horizon:
                longer = plan.longer_horizons[horizon - 1]
                length = longer.amount if longer.kind == LENGTH else max(longer.amount, 1) * DAY
                table, overlap = scenarios.many_bars(pasts, length // plan.bar)
            else:
                table, overlap = scenarios.one_bar(pasts), 1
            self._drawn[horizon] = key, Simulation(table, plan.levels, overlap)
        return self._drawn[horizon][1]

    def _pasts(self, factors: list[str], cutoff: int) -> list[Floats]:
        pasts = self._market.pasts
        return [pasts[f].before(cutoff) if f in pasts else _NO_PAST for f in factors]


def _is_closed(outlook: Outlook, time: int) -> bool:
    """A closed market cannot move in this bar. Its gap counts in the bar with which it opens."""
    return time < min(outlook.opens, outlook.time) or outlook.end <= time < outlook.resumes
