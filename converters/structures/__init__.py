"""Files that hold a structure to compute."""

from spinbridge.converters.core.contract import Format

FORMATS: tuple[Format, ...] = ()
