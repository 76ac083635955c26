"""Text and tables on the terminal. Nothing in them is read as markup."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mechrel.report.blocks import Grid
from mechrel.wording import printable


def console() -> Console:
    screen = Console(highlight=False)
    return screen if screen.is_terminal else Console(highlight=False, width=160)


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
