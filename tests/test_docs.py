"""The manual: its examples run, its links lead somewhere, and it leaves nothing out."""

import re
import shlex
import tomllib

import pytest

import mechrel as mr
from mechrel.parts.catalogue import definition_of
from mechrel.study.json_schema import json_schema
from mechrel.study.schema import StudyFile

from support import ROOT, cli

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
}
BLOCK = re.compile(r"^```(toml|python|sh)\n(.*?)^```", re.M | re.S)
MANUAL = "\n".join(PAGES.values())


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if BLOCK.search(text)])
def test_examples_run(page, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCK.findall(PAGES[page]):
        if language == "toml":
            StudyFile.model_validate(tomllib.loads(code))
        if file := re.match(r"# (\S+\.\w+)\n", code):
            write(file[1], code)
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                done = cli(*arguments)
                assert (program, done.exit_code) == ("mechrel", 0), done.stderr


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists()
        if anchor:
            assert anchor.replace("-", " ") in re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)


def test_every_study_key_is_described():
    schema = json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert {key for key in keys if not re.search(rf"`\[?{key}\b|\b{key} = ", MANUAL)} == set()


def test_every_public_name_is_listed():
    assert {name for name in mr.__all__ if f"`{name}`" not in PAGES["docs/python.md"]} - {"__version__"} == set()


@pytest.mark.parametrize("name", json_schema()["$defs"]["Model"]["properties"]["part"]["enum"])
def test_a_parts_page_has_its_inputs_and_outputs(name):
    part = definition_of(name)
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", PAGES[f"docs/parts/{name}.md"], re.M)
    assert rows == [(key, each.unit) for key, each in (*part.inputs.items(), *part.outputs.items())]
