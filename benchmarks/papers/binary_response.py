"""Binary-response VaR, against quantile regression, RiskMetrics and historical simulation."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from benchmarks.market_data import data_file
from benchmarks.papers.study import (
    Table,
    closes,
    days,
    fitted,
    garch_shocks,
    out_of_sample,
    parameters,
    walked,
)
from riskstream.arrays import Floats
from riskstream.backtest.evidence import examine
from riskstream.backtest.record import Record
from riskstream.terms import CLOSE, LONG

LEVELS = (0.95, 0.99)
WINDOW, DAYS = 1250, 755
PLAIN = "standardise=false"

# Hit rates at each level, for the models that the paper has.
PUBLISHED = {
    "ewma-normal": (0.061, 0.029),
    "historical": (0.110, 0.045),
    f"quantreg:{PLAIN}": (0.052, 0.034),
    f"brv:{PLAIN}": (0.050, 0.010),
}
OTHERS_REFIT = 10  # days; the paper's models are refitted daily
OTHERS = (
    "quantreg",
    "brv",
    "brv:link=probit",
    "brv:returns=true",
    "brv:volatility=gjr",
    "brv:volatility=egarch",
    "brv:volatility=carr",
    "brv:volatility=arfima",
)
PUBLISHED_LOGIT = {"constant": -13.162, "DTB3": 0.518, "log_volume": 0.119, "volatility": 2.617}

# The AR term, the errors' degrees of freedom, and by level the median, 5th and 95th percentiles.
PROCESSES = {
    "Normal": (0.0, None, ((0.042, 0.021, 0.074), (0.011, 0.000, 0.026))),
    "t(5)": (0.0, 5, ((0.049, 0.014, 0.128), (0.013, 0.000, 0.030))),
    "AR, normal": (0.3, None, ((0.062, 0.019, 0.090), (0.013, 0.000, 0.024))),
    "AR, t(5)": (0.3, 5, ((0.042, 0.022, 0.122), (0.013, 0.000, 0.040))),
}
SIMULATED_DAYS, BURN_IN = 250, 200


def with_bill_rate(model: str) -> str:
    if not model.startswith(("brv", "quantreg")):
        return model
    return f"{model}{',' if ':' in model else ':'}predictors={data_file('daily/tbill.csv')}"


def dow_jones_walk(model: str, forecasts: int = DAYS, refit: int = 1) -> Record:
    bars = days("djia", "2000-01-01", "2008-12-31")
    return walked(with_bill_rate(model), bars, forecasts, LEVELS, WINDOW, refit)[0]


def dow_jones(tiny: bool) -> Iterator[Table]:
    rows = []
    for model in PUBLISHED if tiny else (*PUBLISHED, *OTHERS):
        refit = 1 if model in PUBLISHED else OTHERS_REFIT
        record, row = dow_jones_walk(model, 2 if tiny else DAYS, refit), [f"`{model}`"]
        for n, level in enumerate(LEVELS):
            tests = examine(record.loss[:, LONG, CLOSE], record.var[:, LONG, CLOSE, n], None, level)
            published = f"{PUBLISHED[model][n]:.3f}" if model in PUBLISHED else ""
            row += [published, f"{tests.hit_rate:.3f}", f"{tests.kupiec.p_value:.3f}"]
        rows.append(row)
    yield Table(
        f"Hit rates of a long position in the Dow Jones, on {len(record.time)} days to 2008",
        ("", "95%, published", "Ours", "Kupiec p", "99%, published", "Ours", "Kupiec p"),
        rows,
    )
    bars = days("djia", "2000-01-01", "2008-12-31")[-WINDOW - 1 :]
    found = parameters(fitted(with_bill_rate(f"brv:{PLAIN}"), bars))
    yield Table(
        "The logit at the 1% threshold, on the last window",
        ("", *PUBLISHED_LOGIT),
        [
            ("Published", *(f"{value:.3f}" for value in PUBLISHED_LOGIT.values())),
            ("Ours", *(f"{found[f'long.close.1%.{name}']:.3f}" for name in PUBLISHED_LOGIT)),
        ],
    )


def monte_carlo(tiny: bool) -> Iterator[Table]:
    random, rows = np.random.default_rng(1), []
    shape = (1 if tiny else 200, BURN_IN + WINDOW + SIMULATED_DAYS)
    rivals = ("brv:returns=true", "quantreg:returns=true", "ewma-normal", "historical")
    for name, (ar, dof, published) in PROCESSES.items():
        errors = random.standard_t(dof, shape) if dof else random.standard_normal(shape)
        paths = signal.lfilter([1], [1, -ar], garch_shocks(errors, 0.1, 0.1, 0.8))[:, BURN_IN:]
        link, lag = "logit" if dof else "probit", str(bool(ar)).lower()
        models = (f"brv:{PLAIN},volatility=none,link={link},returns={lag}", *rivals)
        rates = np.array([[_one_fit(model, path) for model in models] for path in paths])
        for n, level in enumerate(LEVELS):
            spreads = (published[n], *np.percentile(rates[..., n], (50, 5, 95), axis=0).T)
            cells = ("{:.1f} ({:.1f}–{:.1f})".format(*100 * np.array(s)) for s in spreads)
            rows.append((f"{name}, {level:.0%}", *cells))
    yield Table(
        f"Percent of hits on {shape[0]} simulated paths: median (5th–95th percentile)",
        ("", "Published", "Ours, same form", *(f"`{m.partition(':')[0]}`" for m in rivals)),
        rows,
    )


def _one_fit(model: str, returns: Floats) -> Floats:
    """Hit rates by level, on the days after the window."""
    early, late = np.split(closes(returns), [-SIMULATED_DAYS])
    loss, var = out_of_sample(fitted(model, early, LEVELS), late, CLOSE)
    return np.asarray((loss[:, LONG, None] > var[:, LONG]).mean(axis=0))
