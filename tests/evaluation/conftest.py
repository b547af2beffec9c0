import sys

import pytest


@pytest.fixture
def own_imports(monkeypatch):
    """Forget the user's modules that a test imports."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("my_model", "my_helper"):
        sys.modules.pop(name, None)
