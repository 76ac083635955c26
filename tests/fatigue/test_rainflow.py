from collections import Counter

import numpy as np
import pandas as pd
import pytest
import rainflow as peer
from hypothesis import given
from hypothesis import strategies as st

import mechrel as mr
from mechrel.fatigue import counting

from support import cli, cli_json

SIGNALS = st.lists(st.integers(-5, 5), max_size=40) | st.lists(st.floats(-1e6, 1e6, width=32), max_size=40)


def tally(*columns):
    totals = Counter()
    for *key, count in zip(*(np.asarray(column).tolist() for column in columns), strict=True):
        totals[key[0] if len(key) == 1 else tuple(key)] += count
    return dict(totals)


def in_chunks(chunks, residue="half", **options):
    counter = mr.RainflowCounter(**options)
    return mr.Cycles.joined([*map(counter.add, chunks), counter.finish(residue)])


@pytest.mark.parametrize(
    ("signal", "half", "repeat"),
    [
        ([0, 10, -10, 0], {10: 1, 20: 0.5}, {20: 1}),
        ([0, 5, 1, 4, -2], {3: 1, 5: 0.5, 7: 0.5}, {3: 1, 7: 1}),
        ([], {}, {}),
        ([3], {}, {}),
        ([2, 2, 2], {}, {}),
        ([0, 0, 4, 4, 4, 1, 1, 3, 3, -1, -1], {2: 1, 4: 0.5, 5: 0.5}, {2: 1, 5: 1}),
        (np.int16([0, 20000, -20000, 20000, 0]), {20000: 1, 40000: 1}, {20000: 1, 40000: 1}),
        (pd.Series([-2, 1, -3, 5, -1, 3, -4, 4, -2]), {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}, {3: 1, 4: 1, 7: 1, 9: 1}),
    ],
)
def test_small_signals(signal, half, repeat):
    """The last is the example of ASTM E1049."""
    for residue, expected in (("half", half), ("repeat", repeat)):
        cycles = mr.rainflow(signal, residue=residue)
        assert (tally(cycles.range, cycles.count), cycles.residue) == (expected, residue)


def test_two_chunks():
    cycles = in_chunks([[0, 10, 4, 6], [5, -10, 0]])
    assert tally(cycles.range, cycles.count) == {2: 1, 10: 1, 20: 0.5}


def test_a_gap_is_refused_unless_bridged():
    with pytest.raises(mr.InputError, match=r"sample 3 \(index 2\)"):
        mr.rainflow([0, 5, np.nan, -5, 3, 0])
    cycles = mr.rainflow([np.nan, 0, 5, np.nan, -5, 3, 0], bridge_gaps=True)
    assert list(zip(cycles.start, cycles.end, cycles.range, strict=True)) == [
        (1, 2, 5),
        (2, 4, 10),
        (4, 5, 8),
        (5, 6, 3),
    ]


@pytest.mark.parametrize("place", [0, 1, 70_000, 131_071, 199_999])
def test_a_gap_in_a_long_signal_is_found(place):
    signal = np.random.default_rng(0).standard_normal(200_000)
    signal[place] = np.inf
    with pytest.raises(mr.InputError, match=f"index {place}"):
        mr.rainflow(signal)


@given(SIGNALS, st.lists(st.integers(0, 40), max_size=5), st.sampled_from(["half", "repeat"]))
def test_chunking_never_changes_a_count(signal, cuts, residue):
    whole, cut = mr.rainflow(signal, residue=residue), in_chunks(np.split(np.array(signal), sorted(cuts)), residue)
    assert tally(whole.range, whole.mean, whole.count) == tally(cut.range, cut.mean, cut.count)
    assert list(np.abs(np.array(signal)[cut.start] - np.array(signal)[cut.end])) == list(cut.range)


@given(SIGNALS.filter(lambda signal: len(signal) > 2))
def test_agrees_with_the_rainflow_package(signal):
    cycles = mr.rainflow(signal)
    assert tally(cycles.range, cycles.count) == {span: count for span, count in peer.count_cycles(signal) if span}


@given(SIGNALS)
def test_a_repeating_block_is_what_one_more_repeat_adds(signal):
    once, twice, thrice = mr.rainflow(signal, residue="repeat"), mr.rainflow(signal * 2), mr.rainflow(signal * 3)
    added = Counter(tally(thrice.range, thrice.count)) - Counter(tally(twice.range, twice.count))
    assert tally(once.range, once.count) == dict(added)


@pytest.mark.parametrize("steps", [8, 1e9], ids=["with ties and plateaus", "without"])
@pytest.mark.parametrize("gate", [0, 1])
def test_a_long_signal_in_threads_and_sweeps(steps, gate):
    signal = np.round(steps * np.random.default_rng(0).standard_normal(1_000_003)) / steps
    cycles = mr.rainflow(signal, gate=gate)
    assert tally(cycles.range, cycles.count) == {
        span: count for span, count in peer.count_cycles(signal.tolist()) if span and span >= gate
    }
    assert np.array_equal((signal[cycles.start] + signal[cycles.end]) / 2, cycles.mean)


def test_a_signal_that_closes_no_cycle():
    growing = np.arange(300_000.0) * (-1) ** np.arange(300_000)
    assert mr.rainflow(growing).total == 299_999 / 2


def test_binning_a_long_count_keeps_its_damage(monkeypatch):
    monkeypatch.setattr(counting, "MOST_KEPT", 5000)
    signal = np.random.default_rng(1).standard_normal(90_000) * np.linspace(0.1, 3, 90_000)
    binned, exact = counting.count_signal(np.split(signal, 9), 1, 0, 0, False).cycles("half"), mr.rainflow(signal)
    assert (binned.total, binned.start) == (exact.total, None)
    assert binned.count @ binned.range**10 == pytest.approx(exact.count @ exact.range**10, rel=1e-5)


def test_the_command_counts_and_exports(write, tmp_path):
    path = write("rig.csv", "time [s];force [kN]\n0;0\n0,1;10,5\n0,2;-10,5\n0,3;0\n")
    found = cli_json("rainflow", path)
    assert (found["samples"], found["unit"], tally(found["range"], found["count"])) == (4, "kN", {10.5: 1, 21: 0.5})
    done = cli("rainflow", path, "--residue", "repeat", "-o", tmp_path / "c.csv")
    assert "as a repeating block" in done.stdout
    assert (tmp_path / "c.csv").read_text() == "range,mean,count,start,end\n21.0,0.0,1.0,1,2\n"
    assert cli("rainflow", path, "-o", path).exit_code == 2
    gap = cli("rainflow", write("gap.csv", "f\n0\n5\nNaN\n-5\n"))
    assert gap.exit_code == 2 and "gap.csv: channel 'f': sample 3" in gap.stderr
