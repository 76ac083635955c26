"""The summary on the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mechrel.report.blocks import Grid
from mechrel.report.findings import estimates_grid, findings, runs_lines
from mechrel.study.result import Result
from mechrel.wording import printable

_COLOURS = {"good": "green", "bad": "red", "unsure": "yellow", "plain": ""}
_MOST_ROWS = 20


def say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style=style), soft_wrap=True)


def print_grid(console: Console, grid: Grid, most: int | None = None) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for title in grid.header:
        table.add_column(Text(title), overflow="fold")
    for row in grid.rows[:most]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console.print(table)
    if most is not None and len(grid.rows) > most:
        say(console, f"... and {len(grid.rows) - most} more, in result.json")


def print_summary(console: Console, result: Result) -> None:
    found = findings(result)
    say(console, f"{result.title}. {found.headline}", f"bold {_COLOURS[found.tone]}")
    for line in found.lines:
        say(console, f"  {line}")
    for caveat in result.warnings[:_MOST_ROWS]:
        say(console, f"Warning {caveat}", "yellow")
    if result.reliability:
        console.print()
        print_grid(console, estimates_grid(result), _MOST_ROWS)
    for quantity, shares in result.sobol.items():
        ranked = sorted(shares, key=lambda name: -shares[name].total)[:5]
        say(
            console,
            f"Variance of {quantity}: " + ", ".join(f"{name} {shares[name].total:.0%}" for name in ranked) + ".",
        )
    for line in runs_lines(result):
        say(console, line)
