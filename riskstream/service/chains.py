"""From each [[chain]] of a configuration to its `implied` events."""

import asyncio
from collections.abc import Callable, Sequence
from pathlib import Path

from riskstream.errors import InputError, blame
from riskstream.feeds.chains.mqtt import QuoteTopic
from riskstream.feeds.chains.simulated import SimulatedChain
from riskstream.feeds.mqtt_address import Broker, check_topic, topic_for
from riskstream.implied.chain import Method
from riskstream.implied.horizons import parse_horizons
from riskstream.market.times import SECOND, parse_length
from riskstream.monitor.implied_event import ImpliedEvent
from riskstream.service.brokers import resolve_broker
from riskstream.service.chain_config import ChainConfig
from riskstream.service.chain_fitter import Fitter
from riskstream.service.chain_follower import ChainPlan, Follower, Underlying

__all__ = ["ChainPlan", "Underlying", "follow_chains", "plan_chains", "simulated_chain_plan"]

# The monitor's price is newer than the quotes, or may be a future's, so it must agree closely.
_SPOT_TOLERANCE = 0.002


def plan_chains(
    configs: Sequence[ChainConfig], folder: Path, default_broker: Broker | None
) -> list[ChainPlan]:
    plans: list[ChainPlan] = []
    for number, config in enumerate(configs, 1):
        key = f"chain[{number}]"
        if any(plan.symbol == config.symbol for plan in plans):
            raise InputError(f"{key}: {config.symbol} has a chain already; remove one of them")
        broker = (
            resolve_broker(config, folder, f"{key}.{{}}".format) if config.url else default_broker
        )
        if broker is None:
            raise InputError(f"{key}.url: no source is an MQTT broker; say where the quotes arrive")
        with blame(f"{key}.topic"):
            topic = check_topic(config.topic or f"{topic_for(config.symbol, 'options')}/#")
            source = QuoteTopic(broker, topic)
            if any(plan.source == source for plan in plans):
                raise InputError(f"{topic} is another chain's; give each chain its own topic")
        plans.append(_plan(config, source, key))
    return plans


def simulated_chain_plan(
    symbol: str,
    horizons: Sequence[str] = ("10cd", "30cd"),
    volatility: float = 0.24,
    refit: str = "5m",
) -> ChainPlan:
    """Quotes are made up around the monitor's price of `symbol`, at this yearly volatility."""
    config = ChainConfig(symbol=symbol, horizons=tuple(horizons), refit=refit, stale="1d")
    return _plan(config, SimulatedChain(volatility), "chain")


async def follow_chains(
    plans: Sequence[ChainPlan],
    levels: Sequence[float],
    publish: Callable[[ImpliedEvent], None],
    underlying: Callable[[str], Underlying | None],
    now: Callable[[], int],
) -> None:
    """Until cancelled. The callbacks run on the event loop, and the fits in a worker process."""
    fitter = Fitter()
    try:
        async with asyncio.TaskGroup() as tasks:
            for plan in plans:
                tasks.create_task(Follower(plan, levels, fitter, publish, underlying, now).run())
    finally:
        fitter.stop()


def _plan(config: ChainConfig, source: QuoteTopic | SimulatedChain, key: str) -> ChainPlan:
    with blame(f"{key}.horizons"):
        if not (horizons := parse_horizons(config.horizons)):
            raise InputError('the list is empty; name one, such as "30cd"')
    refit, stale = _length(config.refit, f"{key}.refit"), _length(config.stale, f"{key}.stale")
    if config.dividend_yield is not None and config.rate is None:
        raise InputError(f"{key}.dividend_yield: it gives the forward only with `rate`; add that")
    method = Method(
        traded_only=False,  # a live quote is firm, whether or not the option has traded today
        max_age=stale,
        rate=config.rate,
        dividend_yield=config.dividend_yield,
        spot_tolerance=_SPOT_TOLERANCE,
        rivals=False,
    )
    return ChainPlan(config.symbol, source, horizons, refit, stale, method, config.max_options)


def _length(text: str, key: str) -> int:
    with blame(key):
        if (length := parse_length(text)) < SECOND:
            raise InputError(f"{text} is too short; the least is 1s")
    return length
