import click

from spinbridge.converters.core.registry import formats
from spinbridge.tables.tabular import Table


@click.command("formats", short_help="List the formats that can be read and written.")
def command() -> None:
    """List the formats, those of plug-ins too. The names are for --from and --to; an output's ending implies its
    format.

    \b
    Example:
      spinbridge formats
    """
    rows = [
        (each.name, "yes" * bool(each.read), " ".join(each.endings or ["yes"]) * bool(each.write), each.description)
        for each in formats()
    ]
    click.echo(Table(("format", "read", "write", "what"), sorted(rows, key=lambda row: (not row[2], not row[1]))))
