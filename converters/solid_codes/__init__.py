"""Outputs of the periodic codes."""

from spinbridge.converters.core.contract import Format

FORMATS: tuple[Format, ...] = ()
