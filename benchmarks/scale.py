"""Start-up, and how time and memory grow at ten times the size. Each figure includes starting Python."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.tools import best_time, in_own_process, print_table

NORMAL = '{ dist = "normal", mean = 0, std = 1 }'


def variables(count, folder):
    names = [f"x{i}" for i in range(count)]
    return (
        "[variables]\n"
        + "".join(f"{name} = {NORMAL}\n" for name in names)
        + f'[limits]\ng = "4*sqrt({count}) - ({"+".join(names)})"'
    )


def limits(count, folder):
    margins = "".join(f'g{i} = "4 - x*cos({i}) - y*sin({i})"\n' for i in range(count))
    return f"[variables]\nx = {NORMAL}\ny = {NORMAL}\n[limits]\n{margins}[system]"


def rows(count, folder):
    x = np.random.default_rng(0).standard_normal((count, 2))
    np.savetxt(
        folder / "runs.csv",
        np.column_stack([x, np.exp(0.3 * x[:, 0]) + np.sin(x[:, 1])]),
        delimiter=",",
        header="x,y,z",
        comments="",
    )
    return (
        f'[variables]\nx = {NORMAL}\ny = {NORMAL}\n[models.t]\ntable = "runs.csv"\noutputs = '
        '["z"]\n[limits]\ng = "2.5 - z"'
    )


def text_signal(count, folder):
    np.savetxt(
        folder / "rig.csv",
        np.column_stack([np.arange(count), np.random.default_rng(0).standard_normal(count)]),
        "%.4f",
        ",",
        header="time,force",
    )
    return '[fatigue]\nsignal = { file = "rig.csv" }\ncurve = { amplitude = 1, cycles = 1e9, slope = 5 }'


def main():
    command, table = Path(sys.executable).with_name("mechrel"), []
    with tempfile.TemporaryDirectory() as name:
        study = Path(name, "s.toml")
        study.write_text(variables(3, study.parent))
        starts = [
            best_time(partial(subprocess.run, [command, *each], capture_output=True, check=True))
            for each in (["--help"], ["run", study, "--no-report"])
        ]
        print_table("Start-up", ["--help, s", "A small formula study, s"], [[f"{each:.2f}" for each in starts]])
        for make, sizes in (
            (variables, (10, 100, 1000)),
            (limits, (10, 100)),
            (rows, (1000, 10_000, 100_000)),
            (text_signal, (10**6, 10**7)),
        ):
            for size in sizes:
                study.write_text(make(size, study.parent))
                seconds, peak = in_own_process(f"import mechrel; assert mechrel.run({str(study)!r}).complete")
                table.append(
                    [
                        f"{size:,} {make.__name__.replace('text_signal', 'lines of a signal')}",
                        f"{seconds:.1f}",
                        f"{peak:.0f}",
                    ]
                )
    print_table("Growth", ["Study", "Seconds", "Peak MB"], table)
