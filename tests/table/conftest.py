import pytest


@pytest.fixture(autouse=True)
def parse_in_this_process(request, monkeypatch):
    """A child process takes most of a second to start. The tests of the limits use real ones."""
    if request.path.name != "test_limits.py":
        monkeypatch.setattr("ipcore.table.guard.guarded", lambda _, parse, *arguments: parse(*arguments))
