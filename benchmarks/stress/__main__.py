"""Run the check: `python -m benchmarks.stress --cases 20000`. The exit status is 1 if a case has a fault."""

import argparse
import multiprocessing
import sys
from collections import Counter, defaultdict

from .checks import check, quieten

HANG_SECONDS = 600


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--workers", type=int, default=None)
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.cases)
    kinds: Counter[str] = Counter()
    seconds: dict[str, dict[int, float]] = defaultdict(dict)
    faulty = 0
    with multiprocessing.get_context("spawn").Pool(arguments.workers, quieten) as pool:
        outcomes = pool.imap(check, numbers)
        for number in numbers:
            try:
                outcome = outcomes.next(HANG_SECONDS)
            except multiprocessing.TimeoutError:
                print(f"case {number} hung or killed its process")
                return 1
            seconds[outcome.family][number] = outcome.seconds
            if outcome.faults:
                faulty += 1
                kinds.update({fault.kind for fault in outcome.faults})
                print(f"case {number}: {outcome.case}", *map(": ".join, outcome.faults), sep="\n  ", flush=True)
    for family, times in seconds.items():
        slowest, mean = max(times, key=times.__getitem__), sum(times.values()) / len(times)
        print(f"{len(times):6} {family}: {mean:.3f} s of CPU each, and {times[slowest]:.1f} s for case {slowest}")
    for kind, count in kinds.most_common():
        print(f"{count:6} × {kind}")
    print(f"{faulty} of {len(numbers)} cases have a fault")
    return int(faulty > 0)


if __name__ == "__main__":
    sys.exit(main())
