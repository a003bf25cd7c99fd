"""The one error that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the place, the cause and the remedy."""


@contextmanager
def explain_load_failure(what: str = "A part of ipcore", meanwhile: str = "") -> Iterator[None]:
    """Turn a library's failure to load, as when a managed computer blocks its DLL, into an `InputError`.

    `what` is the subject of the message, and `meanwhile` is a sentence that offers a way round.
    """
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"{what} could not be loaded on this computer ({str(error).strip().rstrip('.')}). "
            "Your data are not at fault. If security software blocks the library, ask for it to be allowed; "
            f"otherwise install ipcore again. {meanwhile}".rstrip()
        ) from error
