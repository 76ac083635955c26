"""The applied drum brake for CalculiX: the whole turn in 20-node bricks, meshed without any of mechrel's code."""

import itertools
import re
import subprocess

import numpy as np

MATERIALS = {"DRUM": (148_000, 0.31, 7330), "LINING": (100_000, 0.25, 2540), "SHOE": (72_520, 0.32, 7100)}
RADII = [110, 113, 122, 145, 178, 188, 197, 200, 204, 215]
HEIGHTS = [0, 8, 13, 15, 18, 27.5, 32.5, 55, 97.5, 140, 162.5, 167.5, 180]
HALF_TURN = [0, 15, 27, 30, 33, 48, 66, 85, 104, 122, 137, 140, 143, 160]
ANGLES = [*HALF_TURN, 180, *(360 - angle for angle in HALF_TURN[::-1])]
BOTTOM = [(0, 0), (2, 0), (2, 2), (0, 2)]
BETWEEN = [(1, 0), (2, 1), (1, 2), (0, 1)]
BRICK = [
    (*corner, level)
    for corners, level in ((BOTTOM, 0), (BOTTOM, 2), (BETWEEN, 0), (BETWEEN, 2), (BOTTOM, 1))
    for corner in corners
]


def body_at(radius, angle, height):
    if radius > 200 or height < 15:
        return "DRUM"
    if 30 < min(angle, 360 - angle) < 140 and radius > 178 and abs(height - 97.5) < (65 if radius > 188 else 70):
        return "LINING" if radius > 188 else "SHOE"
    return None


def frequencies(folder):
    grids = [
        np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges) for edges in (RADII, ANGLES, HEIGHTS)
    ]
    numbers, elements, lines = {}, [], []
    for cell in itertools.product(*(range(0, len(grid) - 1, 2) for grid in grids)):
        if body := body_at(*(grid[index + 1] for grid, index in zip(grids, cell, strict=True))):
            places = [(cell[0] + i, (cell[1] + j) % (len(grids[1]) - 1), cell[2] + k) for i, j, k in BRICK]
            elements.append((body, [str(numbers.setdefault(place, len(numbers) + 1)) for place in places]))
    lines.append("*NODE")
    for (i, j, k), number in numbers.items():
        x, y = grids[0][i] * np.cos(np.radians(grids[1][j])), grids[0][i] * np.sin(np.radians(grids[1][j]))
        lines.append(f"{number}, {x:.8f}, {y:.8f}, {grids[2][k]:.8f}")
    for name, (modulus, poisson, density) in MATERIALS.items():
        lines.append(f"*ELEMENT, TYPE=C3D20R, ELSET={name}")
        lines += [
            f"{n}, {', '.join(nodes[:15])},\n{', '.join(nodes[15:])}"
            for n, (body, nodes) in enumerate(elements, 1)
            if body == name
        ]
        lines += [f"*MATERIAL, NAME={name}", "*ELASTIC", f"{modulus}, {poisson}", "*DENSITY", f"{density * 1e-12:.6e}"]
        lines.append(f"*SOLID SECTION, ELSET={name}, MATERIAL={name}")
    lines += ["*BOUNDARY", *(f"{number}, 1, 3" for place, number in numbers.items() if place[0] == 0)]
    (folder / "job.inp").write_text("\n".join([*lines, "*STEP", "*FREQUENCY", "6", "*END STEP", ""]))
    subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True)
    return [
        float(row)
        for row in re.findall(r"^\s+\d\s+\S+\s+\S+\s+(\S+)\s+\S+$", (folder / "job.dat").read_text(), re.MULTILINE)[:6]
    ]
