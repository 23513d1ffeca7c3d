"""CML CompChem."""

from spinbridge.converters.core.contract import Format

FORMATS: tuple[Format, ...] = ()
