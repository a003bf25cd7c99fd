"""Where compiled code is kept."""

import pytest

from ipcore.core import compiled
from ipcore.core.runs import finish
from ipcore.evidence.compiling import compile_everything


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(compiled._config, "CACHE_DIR", "")
    return tmp_path / "home" / "ipcore"


def test_a_clone_too_deep_for_windows_caches_in_the_home_folder(tmp_path, monkeypatch, home):
    monkeypatch.setattr(compiled, "_LONGEST_PATH", len(str(home)) + compiled.NUMBA_ADDS + 25)
    assert compiled.cache_folder(tmp_path / "a").parent == tmp_path / "a" / "__pycache__"
    assert compiled.cache_folder(tmp_path / (30 * "a")).parent == home


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch, home):
    tries = []

    def deny(path, **_):
        tries.append(path)
        raise PermissionError

    monkeypatch.setattr("pathlib.Path.touch", deny)
    assert compiled.cache_folder(tmp_path) is None
    assert len(tries) == 2


def test_no_cached_file_has_a_longer_name_than_is_allowed_for():
    finish(compile_everything())
    temporary_ending = len(".tmp.") + 16
    longest = max(len(str(path)) for path in compiled.CACHE.rglob("*.nbc"))
    assert longest - len(str(compiled.CACHE)) + temporary_ending <= compiled.NUMBA_ADDS
