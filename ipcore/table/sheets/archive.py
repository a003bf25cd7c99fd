"""The zip archive that holds the parts of an xlsx or ods workbook."""

import io
import zipfile
from typing import IO


class Archive:
    """A zip archive whose members are found in any case and with either kind of slash, as in Excel."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._members = {_key(member.filename): member for member in self._zip.infolist()}

    def __contains__(self, path: str) -> bool:
        return _key(path) in self._members

    def open(self, path: str) -> IO[bytes]:
        return self._zip.open(self._members[_key(path)])


def _key(path: str) -> str:
    return path.lower().replace("\\", "/")
