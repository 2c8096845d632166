"""Every price in examples/papers/printed/ agrees with ours, or a second method shows the gap to be the paper's."""

import ast
from functools import cache

import numpy as np
import pandas as pd
import pytest

from asiangrid import pricing
from benchmarks.validation.papers import FOLDER, SCRIPTS, load

comparison = load("comparison")
Estimate, Table = comparison.Estimate, comparison.Table
EFFORT = 0.05  # of the scripts' paths; the errors that a difference is judged by grow to match
GAPS = {
    "fusai_meucci": {"Table 4, Gaussian": 18, "Tables 6–10, simulated": 6, "Tables 6–10, finest quadrature": 36}
    | {"Tables 6–10, coarser quadrature": 78, "Section 5.1, distance (39) from CGMY": 3},
    "brignone_sgarra": {"Table 3, geometric": 54, "Tables 2 and 3, simulated": 5, "Table 4, arithmetic": 47},
    "brignone_gonzato_sgarra": {"Table 4, European": 2, "Table 2, caption": 1},
}


@cache
def tables(script):
    return list(load(script).tables(EFFORT))


@pytest.mark.parametrize("script", SCRIPTS)
def test_the_only_gaps_are_the_papers_known_ones(script):
    assert [str(table) for table in tables(script) if "unexplained" in table.verdicts()] == []
    gaps = {table.title: (table.verdicts() != "agrees").sum() for table in tables(script)}
    assert {title: count for title, count in gaps.items() if count} == GAPS.get(script, {})


@pytest.mark.parametrize("path", sorted(FOLDER.glob("printed/*")), ids=lambda path: path.stem)
def test_a_file_names_its_table(path):
    place = path.stem.partition("_")[2].replace("_", " ", 1).replace("_", ".").capitalize()
    assert f", {place}: " in path.read_text(encoding="utf-8").splitlines()[0]


@pytest.mark.parametrize(
    ("script", "numbers"),
    [
        ("fusai_meucci", 96 + 18 + 45 + 42 + 81 + 8),  # the 18 Gaussian geometric prices are compared twice
        ("brignone_sgarra", 45 + 2 * 54 + 99 + 54),  # and so are the 54 geometric ones
        ("brignone_gonzato_sgarra", 36 + 4 + 32 + 20),
    ],
)
def test_no_printed_price_is_left_out(script, numbers):
    assert sum(len(table.cases) for table in tables(script) if table.source == "printed") == numbers


def test_a_gap_is_the_papers_only_if_the_second_method_sides_with_us():
    theirs = comparison.printed(pd.Series(["1.00", "1.000", "1.000", "1.000", "1.000"]), noise=[0, 1e-3, 0, 0, 0])
    second = Estimate([0, 0, 1.0041, 1.0045, 1.001], [0, 0, 2e-4, 2e-4, 1])
    table = Table("", pd.DataFrame(index=range(5)), theirs, Estimate(np.full(5, 1.004)), second)
    assert table.verdicts().tolist() == ["agrees", "agrees", "paper's gap", "unexplained", "unexplained"]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_a_script_uses_the_public_interface_alone(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("asiangrid"):
            public = {"asiangrid": ["pricing"], "asiangrid.pricing": pricing.__all__}[node.module]
            assert {name.name for name in node.names} <= set(public)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "pricing":
            assert node.attr in pricing.__all__


def test_a_script_prints_its_tables_and_draws_its_figures(tmp_path, monkeypatch, capsys):
    name = "huang_ohara_mataramvura"
    monkeypatch.setattr("sys.argv", [name, "--out", str(tmp_path)])
    with pytest.raises(SystemExit, match="0"):
        comparison.main("", lambda: tables(name), load(name).figures)
    assert "0.1533631" in capsys.readouterr().out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hom_methods.png", "hom_parameters.png"]


def test_the_validation_page_lists_every_table_with_its_verdict():
    lines = (FOLDER.parents[1] / "docs/validation.md").read_text(encoding="utf-8").splitlines()
    for table in (table for script in SCRIPTS for table in tables(script)):
        start, end = f"| {table.title} | {len(table.cases)} |", f"| {table.verdict()} |"
        assert any(line.startswith(start) and line.endswith(end) for line in lines), "run make validation"
