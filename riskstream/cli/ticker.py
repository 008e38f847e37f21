"""Shows a running monitor in the terminal, a line for each bar and exceedance."""

from rich.text import Text

from riskstream.cli.output import console, printable
from riskstream.market.times import format_time
from riskstream.monitor.events import BarEvent, ExceedanceEvent, ForecastEvent
from riskstream.serve.context import Context
from riskstream.terms import LONG, SHORT, TOUCH, VAR

_LEVEL = 0.99
_LINES_A_HEADER = 40


async def show_ticker(context: Context, address: str) -> None:
    plan, hub, screen = context.plan, context.hub, console()
    model = plan.models[0].name
    level = min(plan.levels, key=lambda level: abs(level - _LEVEL))
    header = (
        f"{'UTC':8} {'symbol':10} {'open':>9} {'high':>9} {'low':>9} {'close':>9}  "
        f"{f'{level * 100:g}% VaR long':>12} {'short':>7}"
    )
    market = "SIMULATED market: no price here is real." if context.simulated else "Live market."
    screen.print(f"{market} Ctrl-C stops it.", style="bold")
    screen.print(f"Each bar stands beside the touch VaR that {model} forecast for it.")
    screen.print(f"Serving on {address}")
    forecasts: dict[str | None, ForecastEvent] = {}
    position, lines = hub.seq, 0
    while True:
        events = await hub.after(position, _LINES_A_HEADER)
        position = events[-1].seq if events else hub.seq
        for event in events or ():
            if isinstance(event, ForecastEvent) and event.model == model:
                forecasts[event.symbol] = event
            elif isinstance(event, ExceedanceEvent) and event.model == model:
                screen.print(_exceedance_line(event), soft_wrap=True)
            elif isinstance(event, BarEvent):
                if lines % _LINES_A_HEADER == 0:
                    screen.print(header, style="dim", soft_wrap=True)
                screen.print(_bar_line(event, forecasts.get(event.symbol), level), soft_wrap=True)
                lines += 1


def _stamp(time: int, symbol: str | None) -> str:
    return f"{format_time(time)[11:19]} {printable(symbol or ''):10}"


def _bar_line(event: BarEvent, forecast: ForecastEvent | None, level: float) -> str:
    bar = event.bar
    prices = " ".join(f"{price:#9.6g}" for price in (bar.open, bar.high, bar.low, bar.close))
    if forecast is None:
        return f"{_stamp(bar.start, event.symbol)} {prices}  warming up"
    var = forecast.risk[0, :, TOUCH, forecast.levels.index(level), VAR]
    return f"{_stamp(bar.start, event.symbol)} {prices}  {var[LONG]:12.3%} {var[SHORT]:7.3%}"


def _exceedance_line(event: ExceedanceEvent) -> Text:
    return Text(
        f"{_stamp(event.time, event.symbol)} ! exceedance: {event.side} {event.measure} loss "
        f"{event.loss:.3%} > {event.level * 100:g}% VaR {event.var:.3%}",
        style="bold red" if event.level >= _LEVEL else "yellow",
    )
