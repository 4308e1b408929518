import pytest


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small run's time, and most tests do not look at it."""
    monkeypatch.setattr("redve_cli.compare.execute._draw", lambda *_: {})
