import socket
import tomllib

import pytest

from ipcore.errors import InputError
from ipcore.launcher import app_script, launch
from ipcore.table.limits import MAX_FILE_BYTES, MEGABYTE
from pages.server.startup import keep_data_private


def test_a_busy_port_gets_a_message():
    with socket.create_server(("localhost", 0)) as busy, pytest.raises(InputError, match="another port"):
        launch(busy.getsockname()[1])


def test_the_settings_keep_the_data_on_this_computer():
    from streamlit import config

    settings = tomllib.loads((app_script().parent / ".streamlit" / "config.toml").read_text())
    assert settings["server"]["address"] == "localhost"
    assert settings["browser"]["gatherUsageStats"] is False
    assert config.get_option("server.maxUploadSize") * MEGABYTE == MAX_FILE_BYTES
    for section in settings.keys() - {"theme"}:
        for name in settings[section]:
            config.get_option(f"{section}.{name}")  # raises once Streamlit renames it


def test_a_large_upload_stays_in_memory():
    from starlette.formparsers import MultiPartParser

    keep_data_private()
    assert MultiPartParser.spool_max_size > MAX_FILE_BYTES
