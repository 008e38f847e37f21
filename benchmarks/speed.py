"""riskstream beside its peers, and at scale: `python -m benchmarks.speed`. Needs Linux and uv.

Input is simulated unless its row says otherwise. Each ratio is of two figures from this one run.
"""

import argparse
from collections.abc import Iterator
from dataclasses import astuple
from statistics import median

from benchmarks import file_bars, latency, model_speed, scale, throughput
from riskstream.market.times import MINUTE, SECOND

PARTS = ("single", "batches", "bar", "latency", "backtest", "file", "scale")
_SCALE_ROWS = (
    ("End of a bar to its last forecast, beyond `lateness`", "{:.3f} s"),
    ("Longest wait of a tick, at the end of a bar", "{:.3f} s"),
    ("The same with 100 clients of every event, and a scrape", "{:.3f} s"),
    ("Main process, share of a core", "{:.0%}"),
    ("A round of refits", "{:,.0f} s"),
    ("Memory, workers included", "{:,.0f} MB"),
    ("Ready again after a kill", "{:.1f} s"),
)

Row = tuple[str, str, float, float, str]  # the work, a format, ours, the peer's, and the target


def rows(parts: list[str], is_tiny: bool) -> Iterator[Row]:
    def size(full: int, tiny: int) -> int:
        return tiny if is_tiny else full

    instruments, rate = size(1_000, 3), "{:,.0f} a second"
    if "single" in parts:
        ticks = size(100_000, 300)
        ours, peer = (
            throughput.through_the_service(instruments, ticks, 1),
            throughput.bare_aiomqtt(instruments, ticks),
        )
        yield "Single ticks over MQTT; bare aiomqtt", rate, ours, peer, "0.8 or more"
    if "batches" in parts or "latency" in parts:
        messages = throughput.payloads(few := size(50, 1), size(1_000_000, 20_000))
        turns = [
            (
                throughput.nautilus(few, messages),
                throughput.in_process(few, messages),
                throughput.through_the_service(
                    instruments, size(3_000_000, 6_000), throughput.BATCH
                ),
            )
            for _ in range(size(3, 1))
        ]
        peer, alone, peak = map(median, zip(*turns, strict=True))
        yield "Batches in process; NautilusTrader", rate, alone, peer, "4 or more"
        yield (
            "Batches over MQTT, 1,000 instruments; NautilusTrader",
            rate,
            peak,
            peer,
            "1.5 or more",
        )
    if "bar" in parts:
        ours, peer = model_speed.one_more_bar(size(5_000, 3))
        yield "One more bar and its forecast; `arch`", rate, 1 / ours, 1 / peer, "100 or more"
    if "latency" in parts:
        load = instruments, peak / size(2, 50), size(1_000, 10)
        delays = (1000 * side(*load) for side in (latency.ours, latency.relay))
        yield (
            "Crossing tick to client, 99th percentile; bare relay",
            "{:.1f} ms",
            *delays,
            "3 or less",
        )
    if "backtest" in parts:
        seconds = model_speed.backtest_auto(size(model_speed.TWO_YEARS, 20_000))
        yield (
            f"`backtest` of `auto` on {model_speed.backtest_source()}; the two GARCH peers",
            "{:.1f} s",
            *seconds,
            "1 or less",
        )
    if "file" in parts:
        yield (
            "`bars` on ten million ticks; polars",
            "{:.1f} s",
            *file_bars.measure(size(10**7, 10**4)),
            "2 or less",
        )


def print_scale(is_tiny: bool) -> None:
    counts = (3,) if is_tiny else (50, 500, 5_000)
    found = [
        astuple(scale.measure(n, 2 * SECOND, 2) if is_tiny else scale.measure(n, MINUTE))
        for n in counts
    ]
    print("\n| Instruments |", *(f"{n:,} |" for n in counts), "\n|" + "---|" * (1 + len(counts)))
    for (title, style), figures in zip(_SCALE_ROWS, zip(*found, strict=True), strict=True):
        print(f"| {title} | {' | '.join(map(style.format, figures))} |")
    print(
        "\n`--help` takes {:.2f} s, and the demo's first forecast {:.1f} s.".format(
            *scale.start_up_times()
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--tiny", action="store_true", help="only to see that it works")
    options = parser.parse_args()
    print("| Work, and its peer | riskstream | Peer | Ratio | Target |\n|---|---|---|---|---|")
    for work, style, ours, peer, target in rows(options.only, options.tiny):
        cells = work, style.format(ours), style.format(peer), f"{ours / peer:.2f}", target
        print(f"| {' | '.join(cells)} |", flush=True)
    if "scale" in options.only:
        print_scale(options.tiny)


if __name__ == "__main__":
    main()
