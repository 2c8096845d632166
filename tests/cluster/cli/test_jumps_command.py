import numpy as np

from asiangrid.cluster.cli import main


def test_the_jumps_are_printed_written_and_drawn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    days = np.busday_offset("2020-01-01", np.arange(900))
    planted = [first + day for first in (20, 100, 450, 800) for day in range(0, 12, 2)]
    returns = np.random.default_rng(0).uniform(-0.01, 0.01, 900) + 0.1 * np.isin(np.arange(900), planted)
    rows = [f"{day},1,{price}" for day, price in zip(days, np.exp(returns.cumsum()), strict=True)]
    (tmp_path / "p.csv").write_text("\n".join(["date,Brent,WTI", *rows]))

    assert main(["jumps", "p.csv"]) == 2
    assert "no column 'price', only 'date', 'Brent', 'WTI'" in capsys.readouterr().err
    assert (
        main(["jumps", "p.csv", "--column", "WTI", "--from", str(days[50]), "--out", "j.csv", "--plot", "j.svg"]) == 0
    )
    printed = capsys.readouterr().out
    assert printed.startswith("18 jumps")
    assert "is rejected at the 5% level: the jumps come in clusters" in printed
    assert [line[:10] for line in (tmp_path / "j.csv").read_text().split()[1:]] == [
        str(day) for day in days[planted[6:]]
    ]
    assert "<svg" in (tmp_path / "j.svg").read_text()
