"""Timing, peak memory, and tables in Markdown."""

import subprocess
import sys
import time


def best_time(work, repeats=3):
    """The least of a few runs after a warm-up, in seconds."""
    work()
    return min(timed(work)[0] for _ in range(repeats))


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def in_own_process(code):
    """Seconds and peak MB of some code in a fresh interpreter, on Linux."""
    report = "\nprint(next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    seconds, done = timed(
        lambda: subprocess.run([sys.executable, "-c", code + report], capture_output=True, text=True, check=True)
    )
    return seconds, int(done.stdout.split()[-1]) / 1024


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
