"""Kernels compile ahead of time, and once for a machine however many processes want them."""

import os
import re
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import Mock

from asiangrid.cluster.cli import main
from asiangrid.cluster.runs.compilation import every_model
from asiangrid.pricing import Model, samplers

JOB = """
model = { name = "kou", sigma = [0.1, 0.2, 0.3, 0.4], intensity = 1, p_up = 0.4, eta_up = 10, eta_down = 5 }
market = { spot = 100 }
contract = { strike = 100, maturity = 1, fixings = 12 }
"""
PRICE = """
import logging
from asiangrid.pricing import Asian, Kou, Market, price
logging.basicConfig(level=logging.INFO, format="%(message)s")
print(price(Kou.example(), Asian(strike=100, maturity=1, fixings=12), Market(spot=100)).price)
"""


def start(folder, *arguments):
    environment = os.environ | {"ASIANGRID_CACHE_DIR": str(folder / "cache")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, text=True, **pipes)


def compiled_by(process):
    out, log = process.communicate()
    assert process.returncode == 0, log
    return out, re.findall(r"compiling (.*), once", log)


def test_a_run_compiles_nothing_after_compile(tmp_path):
    (tmp_path / "job.toml").write_text(JOB)
    out, titles = compiled_by(start(tmp_path, "-m", "asiangrid.cluster", "compile", "job.toml"))
    assert str(tmp_path / "cache") in out
    assert {"the recursion", "the kou model"} <= set(titles)
    assert [title for title in titles if "recursion" not in title] == ["the kou model"]
    run = start(tmp_path, "-m", "asiangrid.cluster", "run", "job.toml", "--out", "out.zarr", "--workers", "2")
    assert compiled_by(run)[1] == []


def test_processes_that_start_together_compile_each_kernel_once(tmp_path):
    (first, some), (second, others) = map(compiled_by, [start(tmp_path, "-c", PRICE) for _ in range(2)])
    assert first == second
    assert set(Counter(some + others).values()) == {1}
    assert set(Counter(path.parents[1] for path in tmp_path.glob("cache/**/*.nbc")).values()) == {1}


def test_a_job_whose_contracts_come_from_a_table_gets_every_method_for_its_model(tmp_path, monkeypatch):
    submitted = []
    monkeypatch.setattr(ProcessPoolExecutor, "submit", lambda _, step: submitted.append(step) or Mock())
    (tmp_path / "job.toml").write_text('model = { name = "Heston" }\nmarket = { spot = 100 }')
    assert main(["compile", str(tmp_path / "job.toml")]) == 0
    arguments = [step.args[-1] for step in submitted]
    assert {"invert", "moment_transforms", "walk", "_put_vols"} <= set(arguments)
    assert {model.name for model in arguments if isinstance(model, Model)} == {"heston", "black_scholes"}


def test_everything_includes_every_sampler():
    sources = "".join(path.read_text(encoding="utf-8") for path in Path(samplers.__file__).parent.glob("*.py"))
    stages = [stage for model in every_model() for stage in model.path_step()]
    variants = [variant for stage in stages for variant in (stage, stage.euler, stage.quick) if variant]
    assert {variant.move.__name__ for variant in variants} == set(re.findall(r"\bStage\((_\w+)", sources))
