"""Inputs for simulation programs."""

from spinbridge.converters.core.contract import Format

FORMATS: tuple[Format, ...] = ()
