"""Every model by name."""

from collections.abc import Callable
from functools import partial

from riskstream.errors import InputError
from riskstream.models.auto.model import Auto
from riskstream.models.base import Model
from riskstream.models.filtered import FilteredModel
from riskstream.models.filters.acarr import Acarr, Carr
from riskstream.models.filters.arfima import Arfima
from riskstream.models.filters.base import Filter
from riskstream.models.filters.constant import Constant
from riskstream.models.filters.egarch import Egarch
from riskstream.models.filters.ewma import Ewma
from riskstream.models.filters.figarch import Figarch
from riskstream.models.filters.garch import Garch, Gjr
from riskstream.models.options import Options, ReadSeries
from riskstream.models.regression.base import RegressionModel
from riskstream.models.regression.brv import BinaryResponse
from riskstream.models.regression.quantreg import QuantileRegression
from riskstream.models.tails.base import Tail
from riskstream.models.tails.empirical import Empirical
from riskstream.models.tails.gev import Gev
from riskstream.models.tails.gpd import Gpd
from riskstream.models.tails.hill import Hill
from riskstream.models.tails.normal import Normal
from riskstream.models.tails.skewed import SkewedStudent
from riskstream.models.tails.student import Student

FILTERS: dict[str, type[Filter]] = {
    "ewma": Ewma,
    "garch": Garch,
    "gjr": Gjr,
    "egarch": Egarch,
    "figarch": Figarch,
    "carr": Carr,
    "acarr": Acarr,
    "arfima": Arfima,
}

TAILS: dict[str, type[Tail]] = {
    "normal": Normal,
    "t": Student,
    "skewt": SkewedStudent,
    "empirical": Empirical,
    "gpd": Gpd,
    "gev": Gev,
    "hill": Hill,
}


def _historical(name: str, levels: tuple[float, ...], options: Options) -> Model:
    """Historical simulation: VaR is the quantile of the window's own losses."""
    return FilteredModel(name, levels, Constant(options, "normal"), Empirical(options))


def _regression(
    kind: type[RegressionModel], name: str, levels: tuple[float, ...], options: Options
) -> Model:
    filters = FILTERS | {"none": Constant}
    volatility = filters[options.choice("volatility", list(filters), "garch")]
    return kind(name, levels, options, volatility(options, "normal"))


WHOLE_MODELS: dict[str, Callable[[str, tuple[float, ...], Options], Model]] = {
    "auto": Auto,
    "historical": _historical,
    "brv": partial(_regression, BinaryResponse),
    "quantreg": partial(_regression, QuantileRegression),
}


def build_model(
    name: str, levels: tuple[float, ...], read_series: ReadSeries | None = None
) -> Model:
    """From a name such as `acarr-gev:p=2,reference=open`."""
    options = Options(name, read_series)
    stem = name.partition(":")[0]
    filter_name, _, tail_name = stem.partition("-")
    if stem in WHOLE_MODELS:
        model = WHOLE_MODELS[stem](name, levels, options)
    elif filter_name in FILTERS and tail_name in TAILS:
        tail = TAILS[tail_name](options)
        model = FilteredModel(name, levels, FILTERS[filter_name](options, tail.errors), tail)
    else:
        raise InputError(
            f"there is no model {name!r}; write one of {', '.join(WHOLE_MODELS)}, or FILTER-TAIL "
            f"with a filter from {', '.join(FILTERS)} and a tail from {', '.join(TAILS)}"
        )
    model.seasonal = options.flag("seasonal", True)
    model.scaling = options.choice("scaling", ("path", "sqrt", "tail-index"))
    options.finish()
    return model
