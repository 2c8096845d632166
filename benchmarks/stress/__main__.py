"""Run the check: `python -m benchmarks.stress --cases 5000`. The exit status is 1 if a case has a fault."""

import argparse
import multiprocessing
import sys
from collections import Counter

from .cases import draw
from .checks import check

HANG_SECONDS = 600


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--workers", type=int, default=None)
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.cases)
    counts: Counter[tuple[str, str]] = Counter()
    faulty, slowest = 0, (0.0, 0)
    with multiprocessing.get_context("spawn").Pool(arguments.workers) as pool:
        outcomes = pool.imap(check, numbers)
        for number in numbers:
            try:
                outcome = outcomes.next(HANG_SECONDS)
            except multiprocessing.TimeoutError:
                print(f"case {number} hung or killed its process\n  {draw(number)}")
                return 1
            counts[outcome.method, outcome.status] += 1
            slowest = max(slowest, (outcome.seconds, number))
            if outcome.faults:
                faulty += 1
                print(f"case {number}: {draw(number)}", *outcome.faults, sep="\n  ", flush=True)
    for (method, status), count in sorted(counts.items()):
        print(f"{count:6} {method} {status}")
    print(f"{faulty} of {len(numbers)} cases have a fault; the slowest, case {slowest[1]}, took {slowest[0]:.1f} s")
    return int(faulty > 0)


if __name__ == "__main__":
    sys.exit(main())
