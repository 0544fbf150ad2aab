"""How `--help` is laid out."""

from typing import Any

from typer.core import TyperCommand, TyperGroup, TyperOption

_FIRST = {
    "solve": ("maximize", "out", "overwrite", "col_capacity", "partial", "metric"),
    "import": ("metric", "by", "col_capacity", "overwrite"),
    "run": ("maximize", "partial", "workers", "scheduler", "overwrite"),
    "export": ("summary", "unmatched", "matrix", "overwrite"),
}
"""The few options that most people need."""

_OTHERS = "Other options"
_LAST_PANELS = {"Method": 1, _OTHERS: 2}


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Typer lists the options that have no panel first, and then the panels in order of appearance."""
        _hide_flag_types(self.get_params(ctx))
        if first := _FIRST.get(self.name or ""):
            options: list[Any] = [option for option in self.params if isinstance(option, TyperOption)]
            arguments = [argument for argument in self.params if argument not in options]
            leading = [option for name in first for option in options if option.name == name]
            others = [option for option in options if option not in leading]
            for option in leading:
                option.rich_help_panel = None
            for option in others:
                option.rich_help_panel = option.rich_help_panel or _OTHERS
            others.sort(key=lambda option: _LAST_PANELS.get(option.rich_help_panel, 0))
            self.params = [*arguments, *leading, *others]
        super().format_help(ctx, formatter)


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_flag_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


def _hide_flag_types(parameters: list[Any]) -> None:
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
