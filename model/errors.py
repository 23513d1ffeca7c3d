"""The errors that we raise and the warnings that we give."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


def printable(text: str) -> str:
    """Names and labels come from files, so control characters are shown, never sent to a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _one_line(*parts: str | None) -> str:
    return printable(": ".join(part for part in parts if part))


class SpinbridgeError(Exception):
    """The base of every error that we raise. It reads `file: place: cause`."""

    def __init__(self, cause: str, place: str | None = None, file: str | None = None) -> None:
        super().__init__(cause, place, file)
        self.cause, self.place, self.file = cause, place, file

    def __str__(self) -> str:
        return _one_line(self.file, self.place, self.cause)


class UsageError(SpinbridgeError):
    """The request is at fault, not the data."""


class UnknownFormatError(SpinbridgeError):
    """The file is in none of the formats that we read."""


class NoStructureError(SpinbridgeError):
    """The file holds no atoms with 3-D positions, and the job needs them."""


class SpinbridgeWarning(UserWarning):
    """Something that was repaired or is in doubt. `kind` is a stable word for programs, such as `repaired`."""

    def __init__(self, kind: str, message: str, place: str | None = None, file: str | None = None) -> None:
        super().__init__(kind, message, place, file)
        self.kind, self.message, self.place, self.file = kind, message, place, file

    def __str__(self) -> str:
        return _one_line(self.file, self.place, self.message)


_current_file: ContextVar[str | None] = ContextVar("current_file", default=None)
_collectors: ContextVar[tuple[list[SpinbridgeWarning], ...]] = ContextVar("collectors", default=())


def warn(kind: str, message: str, place: str | None = None) -> None:
    """Tell the Python caller now, and every report that is being collected."""
    warning = SpinbridgeWarning(kind, message, place, _current_file.get())
    for found in _collectors.get():
        found.append(warning)
    warnings.warn(warning, stacklevel=2)


@contextmanager
def collecting_warnings(alone: bool = False) -> Iterator[list[SpinbridgeWarning]]:
    """The warnings from inside. With `alone`, the collectors around this one do not get them."""
    found: list[SpinbridgeWarning] = []
    token = _collectors.set((found,) if alone else (*_collectors.get(), found))
    try:
        yield found
    finally:
        _collectors.reset(token)


@contextmanager
def about(file: str) -> Iterator[None]:
    """Errors and warnings from inside name this file, unless they name one already."""
    token = _current_file.set(file)
    try:
        yield
    except SpinbridgeError as error:
        error.file = error.file or file
        raise
    finally:
        _current_file.reset(token)
