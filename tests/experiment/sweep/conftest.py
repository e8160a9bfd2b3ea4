import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering takes most of a small sweep's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    monkeypatch.setattr("torchnorms.cli.job_command.warn_of_mistakes", lambda *jobs: None)
