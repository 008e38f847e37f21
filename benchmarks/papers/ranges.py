"""ACARR with a GEV tail, against McNeil and Frey's GARCH with a GPD tail."""

from collections.abc import Iterator

import numpy as np

from benchmarks.papers.study import Table, days, fitted, out_of_sample, parameters
from riskstream.models.filters.acarr import Acarr
from riskstream.models.options import Options
from riskstream.models.standalone import Standalone
from riskstream.terms import CLOSE, LONG, SHORT, SIDES, TOUCH

ACARR = "acarr-gev:reference=open"
LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999)
EXCEEDANCES = 100

# By side: the downward range or lower tail, then the upward.
PUBLISHED_ACARR = {
    "omega": (0.0019, 0.0024),
    "alpha1": (0.0474, 0.0475),
    "beta1": (0.9371, 0.9350),
}
PUBLISHED_GEV = {
    "r_squared": (0.9823, 0.9771),
    "xi": (0.3811, 0.3769),
    "scale": (0.2437, 0.2685),
    "location": (0.2432, 0.2301),
}
PUBLISHED_GARCH = {"omega": 0.0062, "alpha": 0.0601, "beta": 0.9356}
PUBLISHED_GPD = {"threshold": (1.2054, 1.2893), "scale": (0.6497, 0.6253), "xi": (-0.6704, 0.2809)}
# Percent by which VaR differs from the historical quantile: [model][side][level].
PUBLISHED_GAPS = (
    ((-2.9, -3.2, 1.1, 1.1, 1.2), (-6.3, -7.6, -5.0, -4.9, -5.8)),
    ((-15.3, -14.4, -11.5, -11.5, -11.2), (-20.0, -17.0, -15.5, -16.7, -15.9)),
)


def s_and_p(tiny: bool) -> Iterator[Table]:
    early, late = (
        days("sp500", "1997-01-01", "2001-12-31"),
        days("sp500", "2002-01-01", "2006-12-31"),
    )
    acarr = fitted(ACARR, early, LEVELS)
    garch = fitted(f"garch-gpd:fraction={EXCEEDANCES / (len(early) - 1)}", early, LEVELS)
    yield Table(
        f"Fitted to {len(early):,} days of the S&P 500, 1997 to 2001",
        ("", "Long, published", "Long, ours", "Short, published", "Short, ours"),
        list(_estimates(acarr, garch)),
    )
    forecasts = [out_of_sample(acarr, late, TOUCH), out_of_sample(garch, late, CLOSE)]
    rows = []
    for side, level in np.ndindex(2, len(LEVELS)):
        row = [f"{SIDES[side]}, {LEVELS[level]:.1%}"]
        for (loss, var), published in zip(forecasts, PUBLISHED_GAPS, strict=True):
            gap = var[:, side, level].mean() / np.quantile(loss[:, side], LEVELS[level]) - 1
            hits = np.mean(loss[:, side] > var[:, side, level])
            row += [f"{published[side][level]:+.1f}%", f"{gap:+.1%}", f"{hits:.2%}"]
        rows.append(row)
    yield Table(
        f"Mean VaR against the historical quantile, and hit rates, on {len(late):,} days to 2006",
        ("", "`acarr-gev`, published", "Ours", "Hits", "`garch-gpd`, published", "Ours", "Hits"),
        rows,
    )


def _estimates(acarr: Standalone, garch: Standalone) -> Iterator[list[str]]:
    def row(label: str, published: tuple[float, float], ours: list[float]) -> list[str]:
        return [label, *(f"{x[side]:.4f}" for side in (LONG, SHORT) for x in (published, ours))]

    selecting = Acarr(Options(f"{ACARR},order=auto"), "normal")
    down, up = (f"({c.p},{c.q})" for c in selecting.candidates(acarr.moves) if c.chosen)
    yield ["ACARR order", "(1,1)", down, "(1,1)", up]
    found = parameters(acarr)
    for name, published in PUBLISHED_ACARR.items():
        yield row(f"ACARR {name}", published, [found[f"down.{name}"], found[f"up.{name}"]])
    for name, published in PUBLISHED_GEV.items():
        yield row(f"GEV {name}", published, [acarr.fit.tails[f"{s}.touch"][name] for s in SIDES])
    found = parameters(garch)
    for name, value in PUBLISHED_GARCH.items():
        yield row(f"GARCH {name}", (value, value), [found[name]] * 2)
    for name, published in PUBLISHED_GPD.items():
        yield row(f"GPD {name}", published, [garch.fit.tails[f"{s}.close"][name] for s in SIDES])
