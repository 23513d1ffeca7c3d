"""QCSchema JSON."""

from spinbridge.converters.core.contract import Format

FORMATS: tuple[Format, ...] = ()
