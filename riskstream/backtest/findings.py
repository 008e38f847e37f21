"""Pick out the errors that are both material and statistically detectable.

Long series make trivial errors detectable, and short ones make chance look material, so a
finding needs both. docs/validation.md states the rule for readers.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from msgspec.structs import replace
from scipy import special

from riskstream.backtest.coverage import binomial_p_value, tail_probability
from riskstream.backtest.results import Check, Evidence, Finding, Hits, Place

ENOUGH_HITS = 10

# The chance that a right model gets a finding from one whole family of tests (Bonferroni).
_POOLED_SIZE = 0.05
_CASE_SIZE = 0.01

_ORDER: tuple[Check, ...] = ("hit_rate", "hour", "shortfall", "clustering")


class Band(NamedTuple):
    """Ratios of observed to expected that are not material."""

    low: float
    high: float


class _Trial(NamedTuple):
    check: Check
    where: Place
    ratio: float
    band: Band
    p_value: float


_SHORTFALL_BAND = Band(0.75, 1.1)


def hit_rate_band(level: float) -> Band:
    """Wider in the far tail, where a small error in VaR moves the hit rate more."""
    return Band(0.8, 1.25) if level <= 0.99 else Band(2 / 3, 1.5)


def hour_band(level: float) -> Band:
    return Band(0.5, 1.5) if level <= 0.99 else Band(1 / 3, 2.0)


def find(cases: Mapping[Place, Evidence], pools: Mapping[Place, Hits]) -> list[Finding]:
    """One model's findings, gravest first."""
    found = _sift(list(_hit_rates(pools)), _POOLED_SIZE)
    for family in (_hit_rates(cases), _hours(cases), _shortfalls(cases), _clusters(cases)):
        found += _sift(list(family), _CASE_SIZE)
    found.sort(key=_gravity)
    # A case keeps only its worst hour each way, and none if its average already says the same.
    kept: dict[tuple[Place, str, bool], Finding] = {}
    for finding in found:
        check = "hit_rate" if finding.check == "hour" else finding.check
        kept.setdefault((replace(finding.where, hour=None), check, finding.understates), finding)
    return list(kept.values())


def _gravity(finding: Finding) -> tuple[bool, int, bool, float]:
    return (
        not finding.understates,
        _ORDER.index(finding.check),
        finding.where.symbol is not None,
        -finding.ratio if finding.understates else finding.ratio,
    )


def _sift(trials: Sequence[_Trial], size: float) -> list[Finding]:
    return [
        Finding(trial.check, trial.ratio > trial.band.high, trial.ratio, trial.where)
        for trial in trials
        if trial.p_value < size / len(trials)
        and not trial.band.low <= trial.ratio <= trial.band.high
    ]


def _hit_rates(counts: Mapping[Place, Hits]) -> Iterator[_Trial]:
    for where, hits in counts.items():
        band = hit_rate_band(where.level)
        yield _Trial("hit_rate", where, hits.hits_over_expected, band, hits.binomial_p_value)


def _hours(cases: Mapping[Place, Evidence]) -> Iterator[_Trial]:
    for where, evidence in cases.items():
        p, band = tail_probability(where.level), hour_band(where.level)
        for hour in evidence.hours:
            p_value = binomial_p_value(hour.exceedances, hour.observations, p)
            place = replace(where, hour=hour.hour)
            yield _Trial("hour", place, hour.hits_over_expected, band, p_value)


def _shortfalls(cases: Mapping[Place, Evidence]) -> Iterator[_Trial]:
    """Sizes only: Z2 also answers to the number of hits, which has its own check."""
    for where, evidence in cases.items():
        shortfall = evidence.shortfall
        if evidence.exceedances < ENOUGH_HITS or not shortfall or not shortfall.loss_over_es:
            continue
        ratio, error = shortfall.loss_over_es, shortfall.standard_error
        t = abs(ratio - 1) / error if error else inf
        p_value = float(2 * special.stdtr(evidence.exceedances - 1, -t))
        yield _Trial("shortfall", where, ratio, _SHORTFALL_BAND, p_value)


def _clusters(cases: Mapping[Place, Evidence]) -> Iterator[_Trial]:
    """The hit rate just after a hit. The χ² tests reject too often when hits are few."""
    for where, evidence in cases.items():
        hits, again, rate = (
            evidence.exceedances,
            evidence.consecutive_exceedances,
            evidence.hit_rate,
        )
        if hits:
            band = Band(0, max(2, 1 + 0.05 / rate))  # doubled, and five points higher
            p_value = binomial_p_value(again, hits, rate)
            yield _Trial("clustering", where, again / hits / rate, band, p_value)
