"""Help in sections, with what most people need first."""

from collections.abc import Mapping

import click

COMMANDS = {
    "Schedule a graph": "solve compare gantt check simulate",
    "Speed up a build or a pipeline": "explain tune",
    "Graphs": "info convert generate suite",
    "Study algorithms": "algorithms bench report challenge optimize",
}
# By their long names. A command's other options stand in the sections below.
MAIN_OPTIONS = {
    "solve": "procs cores algorithm time-limit output gantt json",
    "compare": "procs cores algorithm time-limit scaling json",
    "gantt": "output drawing graph",
    "check": "procs tolerance json",
    "simulate": "noise links runs deadline output json",
    "explain": "cores procs output json",
    "tune": "cores memory procs output json",
    "info": "json",
    "convert": "to",
    "generate": "kind tasks size ccr parallelism seed output",
    "bench": "output paper procs algorithm runs feature",
    "challenge": "tasks procs unequal time-limit output",
    "optimize": "algorithm dim runs max-evals baseline tolerance output",
}
SECTIONS = {
    "Machine": "procs cores memory resource speeds heterogeneity overhead bandwidth latency links "
    "machine",
    "Deadlines and money": "deadline price budget minimize",
    "Planted graphs": "releases lags",
    "Search": "seed time-limit max-evals steps set plugin threads initial",
    "The rest of a run": "progress now",
    "Workers": "workers cluster",
    "Reading files": "format field weights default-weight sheet hours-per-day tolerance",
    "Output": "json slack gantt convergence",
}


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {
            max(option.opts, key=len).removeprefix("--"): row
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx))
        }
        main = MAIN_OPTIONS.get(str(self.name), " ".join(rows))
        write_sections(formatter, {"Options": f"{main} help", **SECTIONS}, rows)


def write_sections(
    formatter: click.HelpFormatter, sections: Mapping[str, str], rows: dict[str, tuple[str, str]]
) -> None:
    """A row stands in the first section that names it, or else in a last one."""
    for title, names in (*sections.items(), ("Other", " ".join(rows))):
        own = [rows.pop(n) for n in names.split() if n in rows]
        if own:
            with formatter.section(title):
                formatter.write_dl(own)
