"""A book against the bare calls that it stands for."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asiangrid.cluster import price_book
from asiangrid.pricing import Asian, BlackScholes, Market, price
from asiangrid.pricing.inputs.tables import read_table, write_table

from .harness import Row, best_time

TRADES, MONTHS = 10_000, 24
JOB = '[model]\nname = "black_scholes"\nsigma = 0.3\n[market]\nspot = 100\nrate = 0.05\n'
COLUMNS = ("trade", "option", "strike", "maturity", "monitoring")


def rows() -> Iterator[Row]:
    random = np.random.default_rng(0)
    months = random.integers(1, MONTHS + 1, TRADES)
    strikes = random.uniform(80, 120, TRADES).round(2)
    options = random.choice(["call", "put"], TRADES)
    trades = [(f"T{row}", str(options[row]), float(strikes[row]), f"{months[row]}M", "weekly") for row in range(TRADES)]
    results = [(*trade, *random.random(2).tolist(), "ok", "recursion", None) for trade in trades]
    model, market = BlackScholes(sigma=0.3), Market(spot=100, rate=0.05)

    def single_calls() -> None:
        for month in range(1, MONTHS + 1):
            price(model, Asian(strike=strikes[months == month], maturity=month / 12, monitoring="weekly"), market)

    with tempfile.TemporaryDirectory() as folder:
        book, job, out = (Path(folder, name) for name in ("book.csv", "job.toml", "out.csv"))
        write_table(book, COLUMNS, trades)
        job.write_text(JOB)

        def read_and_write() -> None:
            table = read_table(book, COLUMNS)
            table.numbers("strike")
            table.times("maturity")
            write_table(out, (*COLUMNS, "price", "error", "status", "method", "reason"), results)

        calls, files = best_time(single_calls), best_time(read_and_write)
        whole = best_time(lambda: price_book(book, job, out))
    yield Row(
        f"book of {TRADES:,} trades over {MONTHS} schedules",
        whole / (calls + files),
        2.0,
        f"times {MONTHS} single calls with reading and writing",
        at_most=True,
        detail=f"book {whole * 1e3:.0f} ms, calls {calls * 1e3:.0f} ms, files {files * 1e3:.0f} ms",
    )
