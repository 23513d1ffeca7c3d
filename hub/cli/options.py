"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click
from click.core import ParameterSource

Decorator = Callable[[Any], Any]
PATH = click.Path(allow_dash=True, readable=False)  # for completion; we report missing files ourselves
POSITIVE = click.FloatRange(0, min_open=True)


def together(*options: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user typed. The defaults of the rest are those of the Python function."""
    source = click.get_current_context().get_parameter_source
    return {name: value for name, value in options.items() if source(name) is not ParameterSource.DEFAULT}


def _format_names(context: click.Context, parameter: click.Parameter, typed: str) -> list[str]:
    from spinbridge.converters.core.registry import formats

    able = (each for each in formats() if (each.write if parameter.name == "to" else each.read))
    return [each.name for each in able if each.name.startswith(typed)]


from_option = click.option(
    "--from",
    "format",
    metavar="FORMAT",
    shell_complete=_format_names,
    help="Read as this format, whatever the content.",
)
to_option = click.option(
    "--to", metavar="FORMAT", shell_complete=_format_names, help="Write this format; `spinbridge formats` lists them."
)
limits_option = click.option(
    "--raise-limits", type=POSITIVE, default=1, metavar="N", help="Multiply the limits on a file's size by N."
)
force_option = click.option("--force", is_flag=True, help="Replace what exists.")

# The keywords of `read`.
reading_options = together(
    from_option,
    click.option("--step", metavar="N|all", help="Which job or frame, from 1.  [default: the final result]"),
    click.option("--structure", type=PATH, metavar="FILE", help="Where the atoms are, for a file with only tensors."),
    limits_option,
)

# What `convert` and `migrate` do to each record.
conversion_options = together(
    click.option("--strict", is_flag=True, help="Fail if anything would be left out."),
    click.option("--tolerance", type=POSITIVE, metavar="Å", help="Largest RMSD for --into.  [default: 0.001]"),
    click.option("--box", type=POSITIVE, metavar="Å", help="Give a molecule a cubic cell, which Soprano needs."),
    click.option("--charge", type=float, metavar="N", help="The total charge, where the input does not state it."),
    click.option("--schema-version", type=int, metavar="1|2", help="The QCSchema version to write.  [default: 1]"),
)
