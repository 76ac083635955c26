"""Writes bench.csv: a synthetic braking force. Luo and others (2022) do not publish their measured one."""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(2022)
time = np.arange(10_800) / 200
stages = np.interp(time, [0, 1, 12, 13, 30, 31, 42, 43, 53, 54], [0, 30, 30, 14, 14, 22, 22, 28, 28, 0])
judder = np.convolve(rng.standard_normal(len(time)), np.hanning(41) / np.linalg.norm(np.hanning(41)), "same")
force = stages + 6 * judder + 0.5 * rng.standard_normal(len(time))
force[rng.choice(len(time), 3, replace=False)] += [45, -50, 40]  # electrical spikes

lines = [f"{t:.3f},{f:.2f}\n" for t, f in zip(time, force, strict=True)]
Path(__file__).with_name("bench.csv").write_text(
    "# Synthetic, from make_signal.py\ntime [s],force [kN]\n" + "".join(lines)
)
