"""What every model is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.models.estimation import Estimate
from riskstream.models.moves import HIGH, LOW, RETURN

_FEWEST_MOVING_SHARE = 0.2  # of a model's minimum
_FEWEST_MOVING = 10


@dataclass(frozen=True)
class Fit:
    """All that a model needs to forecast, as plain arrays whose layout is the model's own."""

    params: Floats  # from `estimate`; refitted rarely
    state: Floats  # the recursion, after the window's last bar
    table: Floats  # from an outlook to VaR and ES
    curves: Floats  # from a loss to its probability
    # For people, by "side.measure".
    tails: dict[str, dict[str, float]] = field(default_factory=dict)
    # For horizons beyond one bar; see term_structure.py.
    reversion: Floats = field(default_factory=lambda: np.empty(0))
    sums: Floats = field(default_factory=lambda: np.empty(0))
    hourly: Floats = field(default_factory=lambda: np.empty(0))  # for `in_context`


class Model(ABC):
    """Forecasts VaR and ES for both sides, both measures and a fixed set of levels."""

    minimum_bars: int
    needs_range = False
    seasonal = True  # it is handed moves divided by their seasonal scale
    scaling = "path"  # how it reaches beyond one bar
    anchor_column = 0  # of an outlook, if it holds the level that the scale returns to
    refresh: int | None = None  # the longest time between fits, for a model that reads a file

    def __init__(self, name: str, levels: tuple[float, ...]) -> None:
        self.name = name
        self.levels = levels

    @abstractmethod
    def estimate(self, moves: Floats) -> Floats:
        """The slow part of a fit: the parameters of the recursion."""

    @abstractmethod
    def fit(self, params: Floats, moves: Floats) -> Fit:
        """The quick part: run the recursion over the window and fit the tails."""

    def fit_with_outlooks(self, params: Floats, moves: Floats) -> tuple[Fit, Floats]:
        """Also gives the outlooks over the window, which some models have to hand."""
        fit = self.fit(params, moves)
        return fit, self.advance(fit, fit.state.copy(), moves)

    @abstractmethod
    def advance(self, fit: Fit, state: Floats, moves: Floats) -> Floats:
        """Move `state` past `moves`, in place. Returns the outlook held before each of them.

        A state begins with its outlook, so `state[None]` serves as the next bar's.
        """

    def in_context(self, fit: Fit, outlooks: Floats, moves: Floats) -> Floats:
        """The outlooks once the bars' times are known, for a model that makes more of them."""
        return outlooks

    @abstractmethod
    def risk(self, fit: Fit, outlooks: Floats) -> Floats:
        """[bar, side, measure, level, VAR or ES]"""

    @abstractmethod
    def probability(self, fit: Fit, outlooks: Floats, losses: Floats) -> Floats:
        """The chance of a loss above each of `losses`, both [bar, side, measure]."""

    @abstractmethod
    def persistence(self, fit: Fit) -> Floats:
        """For each side, the share of a shock to the scale that is left one bar later."""

    @abstractmethod
    def describe(self, fit: Fit, moves: Floats) -> list[Estimate]:
        """Parameters with their standard errors, for returns in percent."""

    def replay(self, fit: Fit, moves: Floats) -> Floats:
        """The outlooks over the fit's own window. Any state will do to start, as it soon fades."""
        return self.advance(fit, fit.state.copy(), moves)

    def check(self, moves: Floats) -> None:
        """Raise FitError unless these bars can support a fit."""
        if len(moves) < self.minimum_bars:
            raise FitError(
                f"it needs {self.minimum_bars + 1:,} bars and has {len(moves) + 1:,}; "
                "give it more history, or shorter bars"
            )
        moving = np.count_nonzero(moves[:, RETURN])
        needed = max(_FEWEST_MOVING, round(_FEWEST_MOVING_SHARE * self.minimum_bars))
        if moving < needed:
            raise FitError(
                f"the close changed in only {moving} of {len(moves):,} bars; a fit needs {needed}"
            )
        if self.needs_range and not np.any(moves[:, HIGH] > moves[:, LOW]):
            raise FitError(
                "it needs highs and lows, and every bar is a single price; use longer bars, or a "
                "model of closes such as garch-gpd"
            )
