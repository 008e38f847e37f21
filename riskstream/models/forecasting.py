"""From a model's outlook to risk in the market's own terms: this time of day, at every horizon."""

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.base import Fit, Model
from riskstream.models.moves import SEASON, deseasonalised
from riskstream.models.observer import Observed
from riskstream.models.term_structure import over_horizons


def as_seen_by(model: Model, moves: Floats) -> Floats:
    return deseasonalised(moves) if model.seasonal else moves


def forecast_risk(model: Model, fit: Fit, outlooks: Floats, observed: Observed) -> Floats:
    """[bar, horizon, side, measure, level, VAR or ES]. Only columns known beforehand are read."""
    moves, spans = observed.moves, observed.spans
    risk = np.empty((len(moves), 1 + spans.shape[1], 2, 2, len(model.levels), 2))
    if model.seasonal:
        one_bar = model.risk(fit, model.in_context(fit, outlooks, moves))
        np.multiply(one_bar.T, moves[:, SEASON], out=risk[:, 0].T)
    else:
        risk[:, 0] = model.risk(fit, outlooks)
    if spans.shape[1]:
        over_horizons(model, fit, outlooks, moves, spans, risk)
    return risk


def chance_of(model: Model, fit: Fit, outlooks: Floats, moves: Floats, losses: Floats) -> Floats:
    """Of a one-bar loss above each of `losses`, both [bar, side, measure]."""
    if model.seasonal:
        outlooks = model.in_context(fit, outlooks, moves)
        losses = losses / moves[:, SEASON, None, None]
    return model.probability(fit, outlooks, losses)
