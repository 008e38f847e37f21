"""Streaming value at risk and expected shortfall. These names are the whole public API."""

from typing import TYPE_CHECKING

from riskstream.errors import FitError, InputError

if TYPE_CHECKING:
    from riskstream.api import Forecast, Forecaster, fit

__all__ = ["FitError", "Forecast", "Forecaster", "InputError", "fit"]


def __getattr__(name: str) -> object:
    # On demand, so that the command starts without the numerical libraries.
    if name in __all__:
        from riskstream import api

        return getattr(api, name)
    raise AttributeError(f"module 'riskstream' has no attribute {name!r}")
