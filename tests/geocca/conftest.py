import pytest

from neurospd.nn.optimizer import Adam


@pytest.fixture
def without_steps(monkeypatch):
    """Return a function that switches the optimiser's step off for the rest of the test."""
    return lambda: monkeypatch.setattr(Adam, "step", lambda self: None)
