"""From a model's outlook to risk in the market's own terms: this time of day, at every horizon."""

from riskstream.arrays import Floats
from riskstream.models.base import Fit, Model
from riskstream.models.moves import SEASON, deseasonalised
from riskstream.models.observer import Observed
from riskstream.models.term_structure import over_horizons


def as_seen_by(model: Model, moves: Floats) -> Floats:
    return deseasonalised(moves) if model.seasonal else moves


def forecast_risk(model: Model, fit: Fit, outlooks: Floats, observed: Observed) -> Floats:
    """[bar, horizon, side, measure, level, VAR or ES]. Only columns known beforehand are read."""
    moves, spans = observed
    one_bar = model.risk(
        fit, model.in_context(fit, outlooks, moves) if model.seasonal else outlooks
    )
    return over_horizons(model, fit, one_bar, outlooks, moves, spans)


def chance_of(model: Model, fit: Fit, outlooks: Floats, moves: Floats, losses: Floats) -> Floats:
    """Of a one-bar loss above each of `losses`, both [bar, side, measure]."""
    if model.seasonal:
        outlooks = model.in_context(fit, outlooks, moves)
        losses = losses / moves[:, SEASON, None, None]
    return model.probability(fit, outlooks, losses)
