import pytest
from logs import random_log, shuffled

from pricefall._replay import run
from pricefall._replay.job import Sizes


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    """Make a log of a few hundred rows span several chunks, spills and partitions."""
    monkeypatch.setattr(run, "SIZES", Sizes(text_bytes=2048, rows=150))


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.csv"
    shuffled(random_log()).write_csv(path)
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
