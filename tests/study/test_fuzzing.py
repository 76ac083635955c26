"""A damaged study either works or gets a message that names its file. It never gives a traceback."""

import re

from hypothesis import given, settings
from hypothesis import strategies as st

from support import ROOT, cli

STUDY = (ROOT / "tests/promises/stored/1/study.toml").read_text()
VALUES = list(re.finditer(r'"[^"]*"|-?\d[\d.]*|\[[^\[\]\n]*,[^\[\]\n]*\]|\{[^{}]*\}', STUDY))
ODD = [
    *["0", "-1", "1e308", "-1e308", "1e-320", "nan", "inf", "9" * 30, "true", "2020-01-01", "[]", "[[]]", "{}"],
    *[
        '""',
        '" "',
        '"d"',
        '"stress"',
        '"1/0"',
        '"a.b.c"',
        '"\\u0000"',
        '"σ"',
        '"."',
        "[1, 1]",
        '["d", "d", 1]',
        "{ a = 1 }",
    ],
]


def assert_checked(folder, content):
    path = folder.mktemp("fuzz") / "damaged.toml"
    path.write_bytes(content)
    done = cli("check", path)
    assert done.exit_code in (0, 1) or (done.exit_code == 2 and "damaged.toml" in "".join(done.stderr.split()))
    assert "Traceback" not in done.stderr


@settings(max_examples=300)
@given(st.sampled_from(VALUES), st.sampled_from(ODD))
def test_any_value_in_any_place(tmp_path_factory, place, value):
    assert_checked(tmp_path_factory, (STUDY[: place.start()] + value + STUDY[place.end() :]).encode())


@given(st.sets(st.integers(0, STUDY.count("\n")), max_size=6))
def test_lines_left_out(tmp_path_factory, gone):
    lines = [line for index, line in enumerate(STUDY.splitlines()) if index not in gone]
    assert_checked(tmp_path_factory, "\n".join(lines).encode())


@given(st.integers(0, len(STUDY)), st.integers(0, 20), st.binary(max_size=8))
def test_stray_bytes(tmp_path_factory, start, length, stray):
    assert_checked(tmp_path_factory, STUDY.encode()[:start] + stray + STUDY.encode()[start + length :])


def test_a_correlated_variable_whose_scatter_is_lost_in_rounding(write):
    done = cli("check", write("s.toml", STUDY.replace("std = 0.05", "std = 1e-30")))
    assert done.exit_code == 2 and "correlation" in done.stderr
