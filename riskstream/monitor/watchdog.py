"""Tests a running model: do its exceedances cluster, or come far too often?

Both tests are binomial, on closes beyond VaR on either side. They are made again on every bar, so
each gets a p-value that chance would reach about once in `_QUIET_DAYS`, by Bonferroni's bound.
"""

import msgspec
from scipy import special

_QUIET_DAYS = 2_000
_CLUSTER_BARS = 25
_MATERIAL, _RECOVERED = 1.5, 1.3  # times the expected rate
_CLUSTER_LINGERS = 4 * _CLUSTER_BARS


class Watchdog(msgspec.Struct, array_like=True):
    bars: int = 0  # judged so far
    hits: list[int] = []  # the numbers of recent bars with an exceedance
    failing_until: int = 0  # at least; 0 while the model is in good standing

    def judge(self, hit: bool, level: float, window: int, bars_a_day: float) -> str | None:
        """Takes one more bar. Returns a finding if that puts the model in doubt."""
        self.bars += 1
        if not (hit or self.failing_until):
            return None
        self.hits = [bar for bar in self.hits if bar > self.bars - window] + [self.bars] * hit
        rate, judged = min(2 * (1 - level), 1.0), min(self.bars, window)
        finding = None
        for bars in (min(judged, _CLUSTER_BARS), judged) if hit else ():
            count = sum(bar > self.bars - bars for bar in self.hits)
            chance = special.bdtrc(count - 1, bars, rate)
            if count > _MATERIAL * rate * bars and chance < 1 / (_QUIET_DAYS * bars_a_day):
                finding = (
                    f"{count} of the last {bars} bars closed beyond its {level * 100:g}% VaR, "
                    f"where {rate * bars:.1f} would be usual"
                )
        if finding:
            is_news, self.failing_until = not self.failing_until, self.bars + _CLUSTER_LINGERS
            return finding if is_news else None
        if self.bars >= self.failing_until and len(self.hits) <= _RECOVERED * rate * judged:
            self.failing_until = 0
        return None
