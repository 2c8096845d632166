"""Print a Markdown table of every benchmark, or of the topics named: `python -m benchmarks transform recursion`."""

import importlib
import pkgutil
import sys
import time

from threadpoolctl import threadpool_limits

import benchmarks

from .harness import Row

NOT_TOPICS = ("__main__", "commands", "coverage", "harness", "peers", "stress", "validation", "workloads")


def _line(row: Row) -> str:
    target = "" if row.target is None else f"{'≤' if row.at_most else '≥'} {row.target:g}"
    measured = f"{row.measured:,.0f}" if row.measured >= 100 else f"{row.measured:.3g}"
    return f"| {row.workload} | {measured} {row.unit} | {target}{'' if row.met else ', **missed**'} | {row.detail} |"


def main(wanted: list[str]) -> None:
    topics = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name not in NOT_TOPICS]
    if unknown := set(wanted) - set(topics):
        sys.exit(f"there is no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(topics)}")
    print("| workload | measured | target | detail |\n|---|---|---|---|")
    for topic in wanted or topics:
        started, module = time.monotonic(), importlib.import_module(f"benchmarks.{topic}")
        with threadpool_limits(1):
            for row in module.rows():
                print(_line(row), flush=True)
        print(f"{topic} took {time.monotonic() - started:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
