"""Every model by name."""

from riskstream.errors import InputError
from riskstream.models.base import Model
from riskstream.models.filtered import FilteredModel
from riskstream.models.filters.acarr import Acarr
from riskstream.models.filters.base import Filter
from riskstream.models.filters.ewma import Ewma
from riskstream.models.filters.garch import Garch
from riskstream.models.options import Options, ReadSeries
from riskstream.models.tails.base import Tail
from riskstream.models.tails.empirical import Empirical
from riskstream.models.tails.gev import Gev
from riskstream.models.tails.gpd import Gpd
from riskstream.models.tails.hill import Hill
from riskstream.models.tails.normal import Normal
from riskstream.models.tails.student import Student

FILTERS: dict[str, type[Filter]] = {
    "ewma": Ewma,
    "garch": Garch,
    "acarr": Acarr,
}

TAILS: dict[str, type[Tail]] = {
    "normal": Normal,
    "t": Student,
    "empirical": Empirical,
    "gpd": Gpd,
    "gev": Gev,
    "hill": Hill,
}


def build_model(
    name: str, levels: tuple[float, ...], read_series: ReadSeries | None = None
) -> Model:
    """From a name such as `acarr-gev:p=2,reference=open`."""
    options = Options(name, read_series)
    filter_name, _, tail_name = name.partition(":")[0].partition("-")
    if filter_name not in FILTERS or tail_name not in TAILS:
        raise InputError(
            f"there is no model {name!r}; write FILTER-TAIL, with a filter from "
            f"{', '.join(FILTERS)} and a tail from {', '.join(TAILS)}"
        )
    tail = TAILS[tail_name](options)
    model = FilteredModel(name, levels, FILTERS[filter_name](options, tail.errors), tail)
    options.finish()
    return model
