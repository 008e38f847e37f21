"""Turn one model's findings into a grade and one plain sentence."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import replace

from riskstream.backtest.figures import expected, percent, ratio
from riskstream.backtest.findings import ENOUGH_HITS, find, hit_rate_band
from riskstream.backtest.results import Evidence, Finding, Grade, Hits, Judgement, Place

_FAILING_SHARE = 0.1
_FAILING_RATIO = 2.0
_WIDEST_INTERVAL = 2.5
_MOST_NAMES = 3

# By check, and by whether the finding understates.
_FAULTS = {
    ("hit_rate", True): "understates risk",
    ("hit_rate", False): "overstates risk",
    ("hour", True): "understates risk at some hours",
    ("hour", False): "overstates risk at some hours",
    ("shortfall", True): "understates ES",
    ("shortfall", False): "overstates ES",
    ("clustering", True): "reacts too slowly",
}


def judge(
    cases: Mapping[Place, Evidence], pools: Mapping[Place, Hits], lacking: Sequence[str] = ()
) -> Judgement:
    """`lacking` names what other models forecast and this one did not."""
    findings = find(cases, pools)
    # A pass speaks of whole levels, so one measure in doubt leaves the other in doubt too.
    doubts = {(w.horizon, w.level) for w, hits in pools.items() if not _is_settled(w, hits)}
    unsettled = [where for where in pools if (where.horizon, where.level) in doubts]
    grade: Grade
    if findings:
        grade = "fail" if _fails(findings, cases) else "caution"
        verdict = _fault(findings, cases, pools)
    elif len(unsettled) == len(pools):
        grade, verdict = "inconclusive", _doubt(pools)
    else:
        grade = "caution" if lacking else "pass"
        verdict = _approval({w: hits for w, hits in pools.items() if w not in unsettled})
        if unsettled:
            verdict += f"; too few exceedances to tell at {_scope(unsettled, pools)}"
    if lacking:
        verdict += f"; it has no forecasts for {_listing(lacking)}"
    return Judgement(grade=grade, verdict=f"{verdict}.", findings=findings)


def describe(finding: Finding) -> str:
    """A finding as a clause, such as 'the 99% VaR is exceeded 1.62 times as often as…'."""
    where, level, times = finding.where, percent(finding.where.level), ratio(finding.ratio)
    if finding.check == "shortfall":
        clause = f"losses beyond the {level} VaR are {times} times the forecast ES"
    elif finding.check == "clustering":
        clause = f"one exceedance of the {level} VaR makes the next {times} times as likely"
    elif finding.ratio:
        clause = f"the {level} VaR is exceeded {times} times as often as it should be"
    else:
        clause = f"the {level} VaR is never exceeded"
    if where.hour is not None:
        clause += f" from {where.hour:02}:00 to {where.hour + 1:02}:00"
    labels = [label for label in (where.symbol, where.side, where.measure, where.horizon) if label]
    return f"{clause} ({', '.join(labels)})" if labels else clause


def _is_settled(where: Place, hits: Hits) -> bool:
    """Whether having no finding here is evidence, rather than the lack of it."""
    return (
        hits.expected >= ENOUGH_HITS
        and hits.hits_over_expected <= hit_rate_band(where.level).high
        and hits.hits_over_expected_interval[1] <= _WIDEST_INTERVAL
    )


def _fails(findings: Sequence[Finding], cases: Mapping[Place, Evidence]) -> bool:
    grave = [f for f in findings if f.understates]
    return len(_affected(grave, cases)) >= _FAILING_SHARE * len(cases) or any(
        _is_gross(f) or (f.check == "hit_rate" and f.where.symbol is None) for f in grave
    )


def _is_gross(finding: Finding) -> bool:
    return finding.check == "hit_rate" and finding.ratio >= _FAILING_RATIO


def _affected(findings: Iterable[Finding], cases: Iterable[Place]) -> list[Place]:
    places = {replace(finding.where, hour=None) for finding in findings}
    return [case for case in cases if places & {case, replace(case, symbol=None, side=None)}]


def _fault(
    findings: Sequence[Finding], cases: Mapping[Place, Evidence], pools: Mapping[Place, Hits]
) -> str:
    """The gravest kind of finding, or else the most widespread, with its worst example."""
    kinds = defaultdict(list)
    for finding in findings:
        kinds[finding.check, finding.understates].append(finding)
    reach = {kind: len(_affected(alike, cases)) for kind, alike in kinds.items()}
    gross = {(f.check, f.understates) for f in findings if _is_gross(f)}
    first, *others = sorted(kinds, key=lambda kind: (not kind[1], kind not in gross, -reach[kind]))
    fault = _FAULTS[first]
    if len(cases) > 1:
        fault += f" in {reach[first]} of {len(cases)} cases"
    right_on_average = all(finding.check != "hit_rate" for finding in findings) and any(
        _is_settled(where, hits) for where, hits in pools.items()
    )
    opening = f"Right on average, but {fault}" if right_on_average else fault[0].upper() + fault[1:]
    also = f"; it also {_FAULTS[others[0]]}" if others else ""
    if others and len(cases) > 1:
        also += f" in {reach[others[0]]} of the {len(cases)}"
    return f"{opening}: {describe(kinds[first][0])}{also}"


def _doubt(pools: Mapping[Place, Hits]) -> str:
    where, hits = max(pools.items(), key=lambda item: (item[1].expected, item[1].exceedances))
    low, high = hits.hits_over_expected_interval
    return (
        f"Too little data to tell: with {hits.exceedances:,} against {expected(hits)} expected "
        f"exceedances at {percent(where.level)}, the true rate could be {ratio(low)} to "
        f"{ratio(high)} times what it should be"
    )


def _approval(pools: Mapping[Place, Hits]) -> str:
    ratios = sorted(hits.hits_over_expected for hits in pools.values())
    span = " to ".join(dict.fromkeys([ratio(ratios[0]), ratio(ratios[-1])]))
    sentence = f"No material error found: VaR is exceeded {span} times as often as it should be"
    within = all(hits.hits_over_expected >= hit_rate_band(w.level).low for w, hits in pools.items())
    if within and any(hits.binomial_p_value < 0.05 / len(pools) for hits in pools.values()):
        sentence += ", a gap that is detectable but too small to matter"
    return sentence


def _scope(places: Sequence[Place], pools: Iterable[Place]) -> str:
    several = len({where.horizon for where in pools}) > 1
    levels: dict[str | None, list[str]] = {}
    for where in sorted(places, key=lambda where: where.level):
        levels.setdefault(where.horizon, []).append(percent(where.level))
    return " or at ".join(
        _listing(names) + (f" over {horizon}" if several else "")
        for horizon, names in levels.items()
    )


def _listing(names: Iterable[str]) -> str:
    *others, last = dict.fromkeys(names)
    if len(others) > _MOST_NAMES:
        others, last = others[:_MOST_NAMES], f"{len(others) + 1 - _MOST_NAMES} more"
    return f"{', '.join(others)} and {last}" if others else last
