import pytest


@pytest.fixture(autouse=True)
def parse_in_this_process(request, monkeypatch):
    """Parse without a child process, which takes most of a second to start.

    Tests of the limits use a real one.
    """
    if request.path.name != "test_limits.py":
        monkeypatch.setattr("ipcore.table.guard.guarded", lambda _, parse, *arguments: parse(*arguments))
