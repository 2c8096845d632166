import pytest

from asiangrid.grids import Job
from asiangrid.grids.job.jobfile import read_job_file
from asiangrid.grids.job.limits import MAX_JOB_BYTES
from asiangrid.grids.job.single import SingleJob
from asiangrid.pricing import InputError, Market

TEXT = """# Société
[model]
name = "black_scholes"
sigma = 0.2
[market]
spot = 100
rate = 0.05
[contract]
average = "geometric"
strike = 100
maturity = 1
fixings = 4
"""


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "job.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_encodings_and_line_ends(saved, tables, encoding, mark, line_end):
    assert read_job_file(saved((mark + TEXT.replace("\n", line_end)).encode(encoding))) == tables()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.05", "5%", "line 7.*5% as 0.05"),
        ("0.05", "0,05", "decimals with a point"),
        ("0.05", ".05", "digit before the point"),
        ('"geometric"', "“geometric”", "plain quotes"),
        ('"geometric"', "geometric", "needs quotes"),
        ("maturity = 1", "maturity = 3M", "needs quotes"),
        ("spot = 100", "spot = 100\nspot = 90", "give it once"),
        ("100", "[" * 5000, "too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_toml_names_the_line_and_the_remedy(saved, old, new, words):
    with pytest.raises(InputError, match=words):
        read_job_file(saved(TEXT.replace(old, new)))


def test_unreadable_files(saved, tmp_path):
    with pytest.raises(InputError, match="cannot read the job"):
        read_job_file(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="limit of 4 MiB"):
        read_job_file(saved(b"#" * (MAX_JOB_BYTES + 1)))
    with pytest.raises(InputError, match=r"line 3.*save the job as UTF-8"):
        read_job_file(saved(TEXT.replace("black_scholes", "é").encode("cp1252")))


def test_a_code_page_does_not_matter_in_a_comment(saved, tables):
    assert read_job_file(saved(TEXT.encode("cp1252"))) == tables()


@pytest.mark.parametrize("spelling", ["data/curve.csv", "data\\curve.csv"])
def test_files_are_found_from_the_job_and_kept_in_its_spec(saved, tmp_path, spelling):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/curve.csv").write_text("date,forward\n2027-06-30,101\n2028-06-30,103\n")
    job = Job.from_file(
        saved(TEXT.replace("rate = 0.05", f"valuation_date = 2027-01-04\nforward_curve = '{spelling}'"))
    )
    assert job.spec["market"]["forward_curve"] == [["2027-06-30", 101.0], ["2028-06-30", 103.0]]
    assert Job.from_dict(job.spec) == job


def test_a_single_job_needs_no_contract(saved):
    job = SingleJob.from_file(
        saved('[Model]\nName = " NIG "\nalpha = 6\n[market]\nspot = 9\n[output]\nvariables = "d_beta"')
    )
    assert job.model_table == {"name": "nig", "alpha": 6}
    assert (job.market, job.contract, job.variables) == (Market(spot=9), {}, ("d_beta",))


@pytest.mark.parametrize(("old", "key"), [("0.2", "model.sigma"), ("0.05", "market.rate")])
def test_a_single_job_has_no_axis(saved, old, key):
    with pytest.raises(InputError, match=f"{key} is a list"):
        SingleJob.from_file(saved(TEXT.replace(old, "[0.1, 0.3]")))
