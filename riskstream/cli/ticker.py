"""Shows a running monitor in the terminal, a line for each bar, exceedance and incident."""

import signal

from rich.text import Text

from riskstream.cli.output import console, printable
from riskstream.desk.events import IncidentEvent
from riskstream.market.times import DAY, format_time
from riskstream.models.plan import Plan
from riskstream.monitor.events import BarEvent, Event, ExceedanceEvent, ForecastEvent
from riskstream.serve.context import Context
from riskstream.terms import LONG, SHORT, TOUCH, VAR

_LEVEL = 0.99
_LINES_A_HEADER = 40


async def show_ticker(context: Context, address: str) -> None:
    try:
        await _show(context, address)
    except SystemExit:  # rich's answer to a closed pipe
        signal.raise_signal(signal.SIGINT)


async def _show(context: Context, address: str) -> None:
    hub, screen, ticker = context.hub, console(), _Ticker(context.plan)
    market = "Recorded prices." if context.event_clock else "Live market."
    market = "SIMULATED market: no price here is real." if context.simulated else market
    screen.print(f"{market} Ctrl-C stops it.", style="bold")
    screen.print(f"Each bar stands beside the touch VaR that {ticker.model} forecast for it.")
    screen.print(f"The live page is at {address}")
    position, lines = hub.seq, 0
    while True:
        events = await hub.after(position, _LINES_A_HEADER)
        position = events[-1].seq if events else hub.seq
        for line in filter(None, map(ticker.line_for, events or ())):
            if lines % _LINES_A_HEADER == 0:
                screen.print(ticker.header(address), style="dim", soft_wrap=True)
            screen.print(line, soft_wrap=True)
            lines += 1


class _Ticker:
    def __init__(self, plan: Plan) -> None:
        self.model = plan.models[0].name
        self._level = min(plan.levels, key=lambda level: abs(level - _LEVEL))
        self._shown = slice(0, 10) if plan.bar == DAY else slice(11, 19)  # of a time
        self._forecasts: dict[str | None, ForecastEvent] = {}

    def header(self, address: str) -> str:
        prices = " ".join(f"{name:>9}" for name in ("open", "high", "low", "close"))
        var = f"{self._level * 100:g}% VaR long"
        width = self._shown.stop - self._shown.start
        return f"{'UTC':{width}} {'symbol':10} {prices}  {var:>12} {'short':>7}  {address}"

    def line_for(self, event: Event) -> Text | None:
        match event:
            case ForecastEvent(model=self.model):
                self._forecasts[event.symbol] = event
            case IncidentEvent(change="opened" | "worsened"):
                words = f"!! {event.severity} {event.kind} incident: {printable(event.summary)}"
                return Text(words, style="bold reverse")
            case ExceedanceEvent(model=self.model, old=False):
                return Text(
                    f"{self._stamp(event.time, event)} ! exceedance: {event.side} {event.measure} "
                    f"loss {event.loss:.3%} > {event.level * 100:g}% VaR {event.var:.3%}",
                    style="bold red" if event.level >= _LEVEL else "yellow",
                )
            case BarEvent(old=False):
                return Text(self._bar_line(event))
        return None

    def _stamp(self, time: int, event: Event) -> str:
        return f"{format_time(time)[self._shown]} {printable(event.symbol or ''):10}"

    def _bar_line(self, event: BarEvent) -> str:
        bar, forecast = event.bar, self._forecasts.get(event.symbol)
        prices = " ".join(f"{price:#9.6g}" for price in (bar.open, bar.high, bar.low, bar.close))
        if forecast is None:
            return f"{self._stamp(bar.start, event)} {prices}  warming up"
        var = forecast.risk[0, :, TOUCH, forecast.levels.index(self._level), VAR]
        return f"{self._stamp(bar.start, event)} {prices}  {var[LONG]:12.3%} {var[SHORT]:7.3%}"
