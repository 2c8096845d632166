"""Write docs/validation.md from page.md, beside this file: `python -m benchmarks.validation`."""

import os
import platform
import re
from pathlib import Path
from string import Template

from threadpoolctl import threadpool_limits

from . import methods, prices
from .tables import ROOT


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def main() -> None:
    page = Template(Path(__file__).with_name("page.md").read_text(encoding="utf-8"))
    with threadpool_limits(1):
        text = page.substitute(
            hardware=hardware(),
            **{name: prices.printed(name) for name in prices.PRINTED},
            benchmarks=prices.benchmarks(),
            independent=prices.independent(),
            inversions=methods.inversions(),
            moments=methods.moments_three_ways(),
            schemes=methods.schemes(),
        )
    (ROOT / "docs/validation.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
