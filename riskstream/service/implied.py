"""Joins the option chains to the board and the desk."""

from riskstream.market.times import wall_clock
from riskstream.service.chains import Underlying, follow_chains
from riskstream.service.clerk import Clerk
from riskstream.service.premises import Premises
from riskstream.terms import CLOSE, LONG


async def follow_implied(premises: Premises, clerk: Clerk) -> None:
    settings, plan = premises.settings, premises.settings.plan

    def underlying(symbol: str) -> Underlying | None:
        tile = premises.board.tiles.get(symbol)
        if tile is None or tile.latest is None or tile.stale:
            return None
        forecast = tile.forecasts.get(plan.models[0].name)
        risk = {
            (horizon, level): (var, es)
            for horizon, table in zip(
                plan.horizons, forecast.risk if forecast else (), strict=False
            )
            for level, (var, es) in zip(plan.levels, table[LONG, CLOSE].tolist(), strict=True)
        }
        return Underlying(tile.latest[1], risk)

    def now() -> int:
        return clerk.desk.clock.market if settings.rules.event_clock else wall_clock()

    if settings.chains:
        await follow_chains(settings.chains, plan.levels, clerk.take_implied, underlying, now)
