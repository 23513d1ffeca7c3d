"""Outputs of the molecular codes."""

from spinbridge.converters.core.contract import Format

FORMATS: tuple[Format, ...] = ()
