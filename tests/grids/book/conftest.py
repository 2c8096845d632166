import csv
import json
from pathlib import Path

import pytest
import tomli_w

(REFERENCE,) = json.loads(Path(__file__).with_name("risk.json").read_text(encoding="utf-8"))


@pytest.fixture
def reference():
    return REFERENCE


@pytest.fixture
def files(tmp_path):
    """Save trades and a job, which is the reference's unless it is given."""

    def save(trades, job=REFERENCE["job"]):
        with (tmp_path / "trades.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for trade in trades for key in trade)))
            writer.writeheader()
            writer.writerows(trades)
        (tmp_path / "job.toml").write_text(tomli_w.dumps(job), encoding="utf-8")
        return tmp_path / "trades.csv", tmp_path / "job.toml"

    return save
