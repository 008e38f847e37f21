"""Plain words about a fit that should not be trusted as it stands.

On a long window every test rejects, so a warning also needs an error large enough to matter.
"""

from collections.abc import Iterator, Mapping, Sequence

from riskstream.models.base import Fit, Model
from riskstream.models.diagnostics.residuals import LAGS, SeriesTests
from riskstream.models.diagnostics.tails import Figures
from riskstream.models.estimation import Estimate
from riskstream.models.filtered import FilteredModel
from riskstream.models.regression.base import RegressionModel
from riskstream.models.tails.base import HIGHEST_XI
from riskstream.models.tails.normal import Normal

_SIGNIFICANCE = 0.01
_LEAST_CORRELATION = 0.03  # the root mean square over the lags
_LEAST_DISTANCE = 0.05
_FAT_KURTOSIS = 4.0
_INTEGRATED = 0.9999
_INFINITE_VARIANCE = 0.5


def about_parameters(model: Model, fit: Fit, parameters: Sequence[Estimate]) -> Iterator[str]:
    if held := [estimate.name for estimate in parameters if estimate.on_bound]:
        yield (
            f"The search stopped at a limit for {', '.join(held)}, so there is no standard error; "
            "a simpler model may do as well."
        )
    searched = any(estimate.standard_error for estimate in parameters if estimate.name != "lambda")
    if searched and model.persistence(fit).max() > _INTEGRATED:
        yield (
            "Persistence is at its limit of 1, so a shock never fades from the forecast. A change "
            "of regime in the window often does this; try a later --start."
        )
    if isinstance(model, RegressionModel) and (unused := model.unused(fit)):
        yield f"Left out, as constant or a copy of other predictors: {', '.join(unused)}."


def about_residuals(model: Model, tests: SeriesTests, count: int) -> Iterator[str]:
    squares = tests.ljung_box_squares
    if (
        squares.p_value < _SIGNIFICANCE
        and squares.statistic / (LAGS * count) > _LEAST_CORRELATION**2
    ):
        yield (
            "Large residuals still come in runs (Ljung-Box on their squares), so exceedances will "
            "too; try another filter."
        )
    normal = isinstance(model, FilteredModel) and isinstance(model.tail, Normal)
    if normal and tests.jarque_bera.p_value < _SIGNIFICANCE and tests.kurtosis > _FAT_KURTOSIS:
        yield (
            f"The residuals have a kurtosis of {tests.kurtosis:.1f} where a normal law has 3, so "
            "VaR at 99% and above will be too low; use a tail such as gpd or t."
        )
    if beyond := [f"{level:g}" for level in model.levels if count * (1 - level) < 1]:
        yield (
            f"{count:,} returns are not expected to hold even one loss beyond VaR at "
            f"{', '.join(beyond)}, so that rests on the tail's assumed shape; give it more history."
        )


def about_tails(tails: Mapping[str, Figures]) -> Iterator[str]:
    if heavy := [part for part, tail in tails.items() if tail.get("xi", 0) >= _INFINITE_VARIANCE]:
        limit = any(tails[part]["xi"] > HIGHEST_XI - 1e-3 for part in heavy)
        yield (
            f"The tail of {', '.join(heavy)} is too heavy to have a variance, so ES is very "
            f"uncertain{f', and xi was held down to {HIGHEST_XI}' if limit else ''}; look for bad "
            "prices among the largest losses."
        )
    if poor := [
        part
        for part, tail in tails.items()
        if tail.get("ks_p_value", 1) < _SIGNIFICANCE and tail["ks_statistic"] > _LEAST_DISTANCE
    ]:
        yield (
            f"The tail of {', '.join(poor)} does not have the shape of the largest losses "
            "(Kolmogorov-Smirnov); compare other tails in a backtest."
        )
