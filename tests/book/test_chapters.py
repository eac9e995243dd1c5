"""Every chapter has the shape that the book promises, and clean stored outputs."""

import re
from itertools import pairwise

import nbformat
import pytest
import yaml

from tests.book.chapters import CHAPTERS, ROOT, figures, images, text_of

STUDIES = ["Colon cancer", "Cable insulation", "Tibet-style trial (synthetic)"]
NOISE = re.compile(
    r"(?<![\w.<])/(?:home|Users|root|tmp|var|work|usr)/|[A-Z]:\\Users|site-packages"  # paths
    r"|:\d+: \w*Warning|Traceback \(most"  # as Python prints them, not as a lesson does
    r"| at 0x[0-9a-f]+|\d+%\|"  # memory addresses and progress bars
)


@pytest.fixture(scope="module", params=CHAPTERS, ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture(scope="module")
def chapter(path):
    return nbformat.read(path, as_version=4)


def sections(chapter):
    """The outputs shown under each second-level heading."""
    shown, current = {}, []
    for cell in chapter.cells:
        if cell.cell_type == "markdown":
            for heading in re.findall(r"^## (.+)$", cell.source, re.MULTILINE):
                current = shown.setdefault(heading.strip(), [])
        current.extend(cell.get("outputs", []))
    return shown


def test_the_contents_list_every_page_and_the_chapters_in_order():
    contents = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    listed = [entry["file"] for part in contents["parts"] for entry in part["chapters"]]
    assert listed[: len(CHAPTERS)] == [f"book/{path.stem}" for path in CHAPTERS]
    reference = {f"book/reference/{path.stem}" for path in ROOT.glob("book/reference/*.md")}
    assert set(listed[len(CHAPTERS) :]) == reference


def test_each_study_has_a_section_with_results(chapter):
    shown = sections(chapter)
    assert [study for study in STUDIES if not shown.get(study)] == []


def test_a_summary_leads_to_the_exercises(chapter):
    assert ("Summary", "Exercises") in list(pairwise(sections(chapter)))


def test_three_or_more_exercises_have_solutions_in_dropdowns(chapter):
    prose = text_of(chapter, "markdown")
    exercises = re.findall(r"\{exercise(?:-start)?\}.*\n:label: (\S+)", prose)
    solutions = re.findall(r"\{solution(?:-start)?\} (\S+)\n:class: dropdown", prose)
    assert len(exercises) >= 3
    assert solutions == exercises


def test_figures_are_numbered_captioned_and_described(path, chapter):
    drawn = list(figures(chapter))
    assert drawn
    for number, (cell, caption) in enumerate(drawn, start=1):
        assert len(images(cell)) == 1, cell.source
        assert caption, f"No caption follows:\n{cell.source}"
        assert caption[1] == f"Figure {int(path.name[:2])}.{number}."
        assert cell.metadata.mystnb.image.alt.startswith(caption[1])


def test_outputs_come_from_one_run_in_order(chapter):
    code = [cell for cell in chapter.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not any("execution" in cell.metadata for cell in code), "Run `make refresh`."


def test_outputs_hold_no_errors_warnings_or_paths(chapter):
    for cell in chapter.cells:
        for output in cell.get("outputs", []):
            assert output.output_type != "error", cell.source
            assert output.get("name") != "stderr", output.text
            text = output.get("text") or output.get("data", {}).get("text/plain", "")
            assert not NOISE.search(text), text


def test_no_cell_escapes_the_comparison_of_outputs(chapter):
    tags = [tag for cell in chapter.cells for tag in cell.metadata.get("tags", [])]
    assert not re.search("nbval|pytest_validate", " ".join([text_of(chapter, "code"), *tags]), re.I)


def test_every_work_cited_is_in_the_bibliography(chapter):
    page = (ROOT / "book" / "reference" / "bibliography.md").read_text(encoding="utf-8")
    entries = re.findall(r"^(.+)\n: ", page, re.MULTILINE)
    citation = r"([A-Z]\w+)(?:\s+et\s+al\.)?(?:'s)?(?:,\s+|\s+\()((?:19|20)\d\d)[);,]"
    for author, year in re.findall(citation, text_of(chapter, "markdown")):
        assert any(author in entry and year in entry for entry in entries), (author, year)
