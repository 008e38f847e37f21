"""The papers' studies, ours beside theirs: python -m benchmarks.papers [STUDY...] [--tiny]"""

import argparse
from collections.abc import Sequence

from benchmarks.papers import binary_response, long_memory, ranges, scaling

STUDIES = {
    "ranges": ranges.s_and_p,
    "binary": binary_response.dow_jones,
    "binary-simulation": binary_response.monte_carlo,
    "scaling": scaling.s_and_p,
    "scaling-simulation": scaling.monte_carlo,
    "long-memory": long_memory.four_indices,
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.papers", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument(
        "--tiny", action="store_true", help="only show that it runs; the figures mean nothing"
    )
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.studies if name not in STUDIES]:
        parser.error(f"there is no study {unknown[0]!r}; choose from {', '.join(STUDIES)}")
    for name in options.studies or STUDIES:
        print(f"## {name}{' (tiny)' if options.tiny else ''}\n")
        for table in STUDIES[name](options.tiny):
            print(table.markdown(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
