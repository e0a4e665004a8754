import json

import pytest

from pricefall._cli import main

LOG = """sale,who,what,eur
1,Ann,top,9.50
2,Ann,top,4
1,Bob,top,6
2,Bob,top,oops
3,,top,1
1,Bob,top,7
1,Bob,side,2
"""
COLUMNS = ["--market", "sale", "--buyer", "2", "--good", "what", "--value", "eur"]


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(LOG)

    def run(*options):
        with pytest.raises(SystemExit) as exit:
            main(["replay", "log.csv", "-o", "out", *COLUMNS, "--duplicates", "max", *options])
        return exit.value.code, *capsys.readouterr()

    return run


def test_a_bad_row_exits_2_and_its_cure_then_works(replay, tmp_path):
    code, printed, notes = replay()
    assert (code, printed) == (2, "")
    assert "log.csv, row 5: the value is 'oops'" in notes
    (tmp_path / "floors.csv").write_text("good,reserve\nside,0.25\n")
    code, printed, notes = replay("--on-error=skip", "--drop-incomplete", "--reserve=floors.csv")
    assert code == 0
    assert "1 market, 1 rejected" in printed
    assert "Bids are held fixed" in printed
    assert "or a good: 1." in notes
    assert json.loads((tmp_path / "out" / "summary.json").read_text()) == {
        "format": 1,
        "markets": 1,
        "welfare": 11.5,
        "max_revenue": 11.5,
        "min_revenue": 5.5,
        "rejected": 1,
        "rows": 7,
        "dropped": 1,
    }


def test_progress_is_shown_only_on_a_terminal(replay, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    assert "100%" not in replay("--on-error", "skip")[2]
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    _, printed, notes = replay("--on-error", "skip", "--restart")
    assert "Clearing" in notes
    assert "100%" in notes
    assert "100%" not in printed
