import csv
from pathlib import Path

import pytest
import tomli_w

JOB = {
    "model": {"name": "black_scholes", "sigma": 0.3},
    "market": {"spot": 72.35, "rate": 0.04, "valuation_date": "2027-03-15"},
    "contract": {"monitoring": "daily"},
}


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write a file into the current folder, and return its name."""
    monkeypatch.chdir(tmp_path)

    def save(name, data):
        Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return name

    return save


@pytest.fixture
def write_job(save):
    """The usual job with some keys changed. None removes one."""

    def write(**changes):
        tables = {name: JOB.get(name, {}) | changes.get(name, {}) for name in (*JOB, *changes)}
        kept = {
            name: {key: value for key, value in table.items() if value is not None} for name, table in tables.items()
        }
        return save("job.toml", tomli_w.dumps(kept))

    return write


@pytest.fixture
def book(cli, save, write_job):
    """Run `asiangrid book` on a file or on some text. The result has each row's price, or else its reason."""

    def book(source, *flags, out="out.csv", **changes):
        Path("out.csv").unlink(missing_ok=True)
        name = source if isinstance(source, Path) else save("book.csv", source)
        result = cli("book", name, "--job", write_job(**changes), "--out", out, *flags)
        text = Path("out.csv").read_text(encoding="utf-8") if Path("out.csv").exists() else ""
        result.rows = list(csv.DictReader(text.splitlines()))
        result.prices = [float(row["price"]) if row["price"] else row["reason"] for row in result.rows]
        return result

    return book
