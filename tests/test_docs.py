"""Run every example, and every code block of the README and the docs.

A page runs from top to bottom in a folder that holds a copy of examples/, with fewer paths and a smaller demo.
The desk's examples run as they are.

- `python` blocks share one namespace.
- `sh` blocks: `asiangrid` lines are run, as are those that a `make` target would run. Other programs install things or
  need a cluster, so only their syntax is checked.
- `toml` blocks that are whole jobs are priced; others are parsed.
- `<!-- file: NAME -->` on the line before a block of any language saves it under that name.
- `<!-- not run: REASON -->` limits a block to the checks of syntax, imports and options. So does an address in it.
"""

import ast
import re
import shlex
import shutil
import subprocess
import tomllib
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import pytest
import tomli_w
import xarray as xr

from asiangrid.cluster.backends.connect import connect
from asiangrid.cluster.cli import main
from asiangrid.cluster.cli.arguments import make_parser
from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import price_block
from asiangrid.pricing.codes import Status

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Each file by its path under examples/. Those in papers/ have tests of their own.
FILES = {
    path.relative_to(ROOT / "examples").as_posix(): path
    for path in sorted([*ROOT.glob("examples/*.*"), *ROOT.glob("examples/desk/*")])
}
EXAMPLES = {name: tomllib.loads(path.read_text("utf-8")) for name, path in FILES.items() if path.suffix == ".toml"}
BLOCK = re.compile(r"^(?:<!-- *(file|not run): *([^\n]*?) *-->\n+)?( *)```(\w*)\n(.*?)^\3```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+://)([^)#\s]+)")
PLAIN = ("text", "csv", "json", "yaml", "math", "mermaid")
PATHS = 4096


def is_job(table):
    contract = table.get("contract", {})
    return (
        bool({"maturity", "period"} & contract.keys()) and "market" in table and ("model" in table or "models" in table)
    )


def quick(name):
    table = {**EXAMPLES[name], "numerics": {**EXAMPLES[name].get("numerics", {}), "paths": PATHS}}
    if name == "demo.toml":
        table["model"] = {**table["model"], "rho": [-0.7163], "excitation": [0.0, 2.929]}
    return tomli_w.dumps(table)


@pytest.fixture(scope="module")
def scheduler():
    """One worker for all the commands, since starting one takes longer than most of them."""
    with connect({}, workers=1) as client:
        yield client.scheduler.address


@pytest.fixture
def shell(tmp_path, monkeypatch, scheduler):
    """Run the lines of a script in a fresh folder."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name in (name for name, table in EXAMPLES.items() if is_job(table) and not name.startswith("desk/")):
        (tmp_path / "examples" / name).write_text(quick(name), encoding="utf-8")
    monkeypatch.chdir(tmp_path)

    def run(script, execute=True):
        subprocess.run(["bash", "-n"], input=script, text=True, check=True)
        for words in commands(script):
            if words[0] == "make":
                targets = [word for word in words[1:] if "=" not in word]
                recipes = subprocess.run(["make", "-n", *targets], cwd=ROOT, capture_output=True, text=True, check=True)
                run("\n".join(line for line in recipes.stdout.splitlines() if "/asiangrid " in line), execute)
            elif Path(words[0]).name == "asiangrid":
                asiangrid(words[1:], scheduler, execute)

    return run


def commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        for part in re.split(r" &&? | \|\|? |; ", line.removeprefix("$ ")):
            if words := shlex.split(part, comments=True):
                yield words


def asiangrid(words, scheduler, execute):
    with ExitStack() as stack:
        if ">" in words:
            *words, _, name = words
            stack.enter_context(redirect_stdout(stack.enter_context(Path(name).open("w", encoding="utf-8"))))
        try:
            args = make_parser().parse_args(words)
        except SystemExit as stop:  # after --help or --version, or for a wrong option
            status = stop.code
        else:
            if not execute or any("://" in word or "$" in word for word in words):
                return
            shared = hasattr(args, "scheduler") and not args.workers
            status = main([*words, *(["--scheduler", scheduler] if shared else [])])
    assert status == 0, f"asiangrid {shlex.join(words)}"


def run_python(code, place, namespace, execute):
    tree = ast.parse(code, place)
    if not execute or "://" in code:
        tree.body = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    exec(compile(tree, place, "exec"), namespace)


def run_toml(text, execute):
    table = tomllib.loads(text)
    if execute and is_job(table):
        job = Job.from_dict({**table, "numerics": {**table.get("numerics", {}), "paths": PATHS}})
        assert (price_block(job, 0)["status"] != Status.FAILED).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_blocks_of_a_page_run(page, shell):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    blocks = list(BLOCK.finditer(text))
    assert 2 * len(blocks) == len(re.findall(r"^ *```", text, re.MULTILINE))
    for block in blocks:
        marker, name, indent, language, code = block.groups()
        code, execute = re.sub(f"^{indent}", "", code, flags=re.MULTILINE), marker != "not run"
        place = f"{page.name}, line {text.count(chr(10), 0, block.start(5))}"
        print(place)  # shown if the block fails
        if marker == "file":
            Path(name).write_text(code, encoding="utf-8")
        if language == "python":
            run_python(code, place, namespace, execute)
        elif language in ("sh", "bash"):
            shell(code, execute)
        elif language == "toml":
            run_toml(code, execute)
        else:
            assert language in PLAIN, f"{place}: name the block's language, or text if it is not to be run"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_to_files(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    assert [link for link in LINK.findall(prose) if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("name", [name for name in EXAMPLES if is_job(EXAMPLES[name])])
def test_an_example_runs_as_its_header_says_and_allows_no_arbitrage(name, shell):
    header = re.findall(r"^# +(asiangrid .*)", (ROOT / "examples" / name).read_text(encoding="utf-8"), re.MULTILINE)
    shell("\n".join(header))
    stores = [*Path().glob("*.zarr")]
    surface = xr.open_zarr(stores[0]) if stores else Job.from_file(f"examples/{name}").dataset().compute()
    assert surface["status"].isin([Status.OK, Status.FORMAL]).all()
    findings = surface.asiangrid.arbitrage()
    assert findings.empty, findings
    assert findings.attrs["tested"]["bounds"] == surface["price"].size


def test_every_other_example_is_used_by_a_page_or_an_example():
    texts = "".join(path.read_text(encoding="utf-8") for path in (*PAGES, *FILES.values()))
    others = [path.name for name, path in FILES.items() if not is_job(EXAMPLES.get(name, {}))]
    assert others
    assert [name for name in others if name not in texts] == []


def test_the_readme_shows_the_files_of_the_desk_as_they_are():
    blocks = [block.groups()[-2:] for block in BLOCK.finditer((ROOT / "README.md").read_text(encoding="utf-8"))]
    assert EXAMPLES["desk/risk.toml"] in [tomllib.loads(code) for language, code in blocks if language == "toml"]
    (columns,) = (code for language, code in blocks if language == "text")
    for name, *beginnings in zip(*map(str.split, columns.splitlines()), strict=True):
        for beginning, line in zip(beginnings, FILES[f"desk/{name}"].read_text("utf-8").splitlines(), strict=False):
            assert line.startswith(beginning.removesuffix("…"))


def test_the_validation_page_has_the_words_of_its_template():
    template = (ROOT / "benchmarks/validation/page.md").read_text(encoding="utf-8")
    page = (ROOT / "docs/validation.md").read_text(encoding="utf-8")
    assert [words for words in re.split(r"\$\w+", template) if words not in page] == [], "run make validation"


def test_the_demo_is_as_large_as_promised():
    sizes = Job.from_file(ROOT / "examples/demo.toml").dataset()["price"].sizes
    parameters = sizes["rho"] * sizes["excitation"]
    assert (sizes["strike"], sizes["maturity"], sizes["monitoring"], sizes["average"]) == (41, 12, 4, 2)
    assert 41 * 12 * 4 * 2 * parameters >= 100_000
