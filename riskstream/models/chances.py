"""The reverse of VaR: how likely is a loss above a given size?"""

from collections.abc import Sequence

import numpy as np

from riskstream.arrays import Floats
from riskstream.errors import InputError
from riskstream.models.catalogue import build_model
from riskstream.models.forecasting import forecast_risk
from riskstream.models.options import ReadSeries
from riskstream.models.standalone import Standalone
from riskstream.models.term_structure import fit_for_horizons
from riskstream.terms import CLOSE, VAR

_PROBABILITIES = np.geomspace(0.49, 1e-12, 200)


def check_loss(loss: float) -> float:
    if not 0 < loss < 1:
        raise InputError(
            f"loss {loss:g} is out of range; give a log return above 0 and below 1, such as 0.05 "
            "for about 5%"
        )
    return float(loss)


def chances_of(fitted: Standalone, losses: Sequence[float], read_series: ReadSeries) -> Floats:
    """[horizon, side, measure, loss], for the periods that follow the fit's own window.

    Beyond one bar this inverts VaR at many levels, so it agrees with VaR under any `scaling`.
    """
    chances = np.empty((len(fitted.plan.horizons), 2, 2, len(losses)))
    for n, loss in enumerate(losses):
        chances[0, ..., n] = fitted.probability(fitted.next_start, loss)
    if losses and fitted.plan.longer_horizons:
        var = _var_at_many_levels(fitted, read_series)
        for horizon, side, measure in np.ndindex(len(var) - 1, 2, 2):
            # Half of all closes are a loss, and every touch is.
            sizes = np.maximum.accumulate(np.append(0, var[1 + horizon, side, measure]))
            logs = np.log(np.append(0.5 if measure == CLOSE else 1, _PROBABILITIES))
            chances[1 + horizon, side, measure] = np.exp(np.interp(losses, sizes, logs))
    return chances


def _var_at_many_levels(fitted: Standalone, read_series: ReadSeries) -> Floats:
    model = build_model(fitted.model.name, tuple(1 - _PROBABILITIES), read_series)
    fit = fit_for_horizons(model, fitted.fit.params, fitted.moves)
    coming = fitted.observer.preview(fitted.next_start)
    return np.asarray(forecast_risk(model, fit, fit.state[None], coming)[0, ..., VAR])
