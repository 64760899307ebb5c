"""`taskschedule algorithms`."""

import click

from taskschedule.cli import shared
from taskschedule.cli.output import print_json, print_table
from taskschedule.cli.sections import Command


@click.command("algorithms", cls=Command)
@click.argument("name", required=False)
@shared.plugin
@shared.as_json
def command(name: str | None, as_json: bool) -> None:
    """List the schedulers, or the parameters of the one named.

    \b
    Example:
      taskschedule algorithms acoa
    """
    from taskschedule.schedulers.registry import algorithms, find

    entries = [entry for entry in algorithms() if name is None or entry["name"] == find(name).name]
    if as_json:
        print_json(entries)
    elif name is None:
        keys = ["name", "kind", "summary"]
        print_table([keys, *([entry[key] for key in keys] for entry in entries)], left=3)
    else:
        click.echo(f"{entries[0]['name']}: {entries[0]['summary']}")
        rows = [[key, str(value)] for key, value in entries[0]["parameters"].items()]
        if rows:
            print_table([["--set", "default"], *rows], left=2)
        else:
            click.echo("It has no parameters.")
