import pytest


@pytest.fixture
def unchecked(monkeypatch):
    """Checking a user's game takes most of a small sweep's time."""
    monkeypatch.setattr("torchnorms.cli.job_command.warn_of_mistakes", lambda *jobs: None)
