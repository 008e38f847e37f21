"""All that `riskstream fit` says of a fit. Field names are those of its JSON."""

from dataclasses import dataclass

from riskstream.models.diagnostics.misfit import about_parameters, about_residuals, about_tails
from riskstream.models.diagnostics.misleading import about_data
from riskstream.models.diagnostics.residuals import (
    SeriesTests,
    examine_series,
    outlooks_in_sample,
    residual_series,
)
from riskstream.models.diagnostics.tails import Figures, examine_tails
from riskstream.models.estimation import Estimate
from riskstream.models.filtered import FilteredModel
from riskstream.models.filters.base import Candidate
from riskstream.models.moves import RETURN, SEASON
from riskstream.models.regression.base import RegressionModel
from riskstream.models.standalone import Standalone
from riskstream.terms import SIDES


@dataclass(frozen=True)
class Diagnosis:
    observations: int
    parameters: list[Estimate]
    persistence: dict[str, float]  # by side
    orders: list[Candidate]
    tails: dict[str, Figures]  # by "side.measure"
    tests: dict[str, SeriesTests]  # by series
    warnings: list[str]


def diagnose(fitted: Standalone) -> Diagnosis:
    model, fit, moves = fitted.model, fitted.fit, fitted.moves
    outlooks = outlooks_in_sample(model, fit, moves)
    series = residual_series(model, outlooks, moves)
    tests = {name: examine_series(values) for name, values in series.items()}
    parameters, tails = model.describe(fit, moves), examine_tails(model, fit, outlooks, moves)
    returns = moves[:, RETURN] * (moves[:, SEASON] if model.seasonal else 1)
    warnings = [
        *about_data(moves, returns, series["residuals"], fitted.plan.bar),
        *about_parameters(model, fit, parameters),
        *about_residuals(model, tests["residuals"], len(moves)),
        *about_tails(tails),
    ]
    persistence = dict(zip(SIDES, model.persistence(fit).tolist(), strict=True))
    return Diagnosis(len(moves), parameters, persistence, _orders(fitted), tails, tests, warnings)


def _orders(fitted: Standalone) -> list[Candidate]:
    if isinstance(fitted.model, FilteredModel):
        return fitted.model.filter.candidates(fitted.moves)
    if isinstance(fitted.model, RegressionModel):
        return fitted.model.predictors.filter.candidates(fitted.moves)
    return []
