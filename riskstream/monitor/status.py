"""An instrument's status, in words."""

from riskstream.monitor.events import InstrumentStatus, ModelStatus


def describe(symbol: str, models: list[ModelStatus], unsupported: bool) -> InstrumentStatus:
    unready = [model for model in models if model.state != "ready"]
    notes = [f"{model.model}: {model.reason}" for model in models if model.reason]
    progress = min((model.bars / model.needed for model in unready), default=1.0)
    if unsupported:
        state, notes = "unsupported", ["a price at or below zero has no log return"]
    elif unready:
        state = "warming up"
        notes += [f"{m.model} has {m.bars} of {m.needed} bars" for m in unready if not m.reason]
    else:
        state = "ready"
    message = f"{state}: {'; '.join(notes)}" if notes else state
    return InstrumentStatus(state, message, min(progress, 1.0), models, symbol=symbol)
