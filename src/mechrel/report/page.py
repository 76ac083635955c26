"""The report: one HTML file that needs no network and prints well."""

import datetime
import itertools
import re
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from mechrel.files.writing import write_atomically
from mechrel.report.blocks import Section
from mechrel.report.design import design_section
from mechrel.report.drivers import drivers_section
from mechrel.report.fatigue import fatigue_section
from mechrel.report.findings import TITLES, estimates_grid, findings
from mechrel.report.fits import measurements_section, surrogates_section
from mechrel.report.inputs import inputs_section, repeat_section
from mechrel.report.parts import parts_section
from mechrel.report.reliability import margins_section, sweep_section
from mechrel.report.system import system_section
from mechrel.study.result import Result

_SMALL_NUMBER = re.compile(r"\b\d(?:\.\d{1,9})?e-\d{1,3}\b")
_SECTIONS = (
    design_section,
    fatigue_section,
    system_section,
    margins_section,
    sweep_section,
    drivers_section,
    parts_section,
    surrogates_section,
    measurements_section,
    inputs_section,
    repeat_section,
)


def _unbroken(text: str) -> Markup:
    """A browser would break 7.5e-4 after its minus."""
    return Markup(_SMALL_NUMBER.sub(r'<span class="figure">\g<0></span>', str(escape(text))))


def render(result: Result) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mechrel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["unbroken"] = _unbroken
    estimates = Section("Estimates", [estimates_grid(result)] if result.reliability else [])
    sections = [section for section in (estimates, *(build(result) for build in _SECTIONS)) if section.blocks]
    return environment.get_template("report.html").render(
        title=result.title,
        description=result._study.file.description,
        date=datetime.date.today().isoformat(),
        findings=findings(result),
        warnings=result.warnings,
        warning_titles=TITLES,
        sections=sections,
        runs_of_a_kind=lambda blocks: [
            (kind, list(run)) for kind, run in itertools.groupby(blocks, lambda block: block.kind)
        ],
    )


def write_report(result: Result, path: str | Path) -> None:
    """Write the HTML report of a study's result."""
    write_atomically(Path(path), render(result))
