import io
import sys

import pytest

from neurospd.core.errors import plain_errors


@pytest.mark.parametrize(
    "error", [MemoryError(), RuntimeError("DefaultCPUAllocator: can't allocate memory")]
)
def test_running_out_of_memory_is_called_that(error):
    with pytest.raises(SystemExit, match="Out of memory"), plain_errors():
        raise error


def test_a_fault_of_the_code_keeps_its_traceback():
    with pytest.raises(RuntimeError, match="shapes"), plain_errors():
        raise RuntimeError("shapes differ")


def test_a_console_that_cannot_encode_a_name_shows_its_escapes(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    with plain_errors():
        print("µ", end="", flush=True)
    assert sys.stdout.buffer.getvalue() == rb"\xb5"
