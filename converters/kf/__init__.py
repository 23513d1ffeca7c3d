"""AMS KF files."""

from spinbridge.converters.core.contract import Format

FORMATS: tuple[Format, ...] = ()
