"""Help in groups, in plain text: Rich would make it slow to appear."""

from typing import Any

from typer.core import TyperCommand


class GroupedCommand(TyperCommand):
    """Lists flags under their `rich_help_panel`, after those that have none."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        return [*(f"{p.metavar}" if p.required else f"[{p.metavar}]" for p in arguments), "[FLAGS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Argument": [], "Main flags": []}
        parameter: Any
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                groups["Argument"].append((parameter.metavar, parameter.help))
            elif record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or "Main flags"
                groups.setdefault(title, []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=25)
