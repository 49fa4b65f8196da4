"""The Python examples of the manual run, and its links lead somewhere."""

import inspect
import re
import runpy
import shutil
from pathlib import Path

import pytest
import yaml

import workbench as wb

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
API = runpy.run_path(str(ROOT / "docs" / "make_api.py"))
PUBLIC = API["public_names"]()
EXAMPLES = {
    name: re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL)
    for name, path in PAGES.items()
}


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("page", [name for name in PAGES if EXAMPLES[name]])
def test_examples_run(page, tmp_path, monkeypatch):
    """A page's blocks run in order, beside copies of the folders that a user has."""
    for folder in ("data", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"display": repr}  # a notebook has this without an import
    for block in EXAMPLES[page]:
        exec(compile(block, page, "exec"), namespace)
    if page.endswith("tutorial.md"):
        check_the_tutorials_text(PAGES[page].read_text("utf-8"), namespace)


def check_the_tutorials_text(text, variables):
    """What the tutorial tells its reader to expect is what its code gives."""
    described, text = variables["described"], " ".join(text.split())
    nodes, azimuths = described.topology.nodes, described.sets["azimuth"]
    assert f"the map has {len(variables['mapped'])} fractures" in text
    assert "strike {:03.0f}° and {:03.0f}°".format(*azimuths) in text
    assert f"add up to {described.sets['P21'].sum():.2f}" in text
    assert f"{nodes['X']} crossings but only {nodes['Y']} abutments" in text
    assert len(wb.load("results/ensemble.nc").realisations) == len(variables["flows"]) == 4


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", PAGES[page].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_to_headings(page):
    missing = []
    for target, anchor in re.findall(r"\]\(([^):#]*)#([^)]+)\)", PAGES[page].read_text("utf-8")):
        linked = PAGES[page].parent / target if target else PAGES[page]
        headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
        if anchor not in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]:
            missing.append(f"{target}#{anchor}")
    assert missing == []


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == wb.__version__


def test_the_api_page_is_current():
    assert API["page"]() == PAGES[str(Path("docs/api.md"))].read_text("utf-8"), "run python docs/make_api.py"


@pytest.mark.parametrize("module", PUBLIC)
def test_every_public_function_explains_its_arguments_and_its_result_with_an_example(module):
    lacking = {}
    for name, value in PUBLIC[module].items():
        if not inspect.isclass(value):
            text = inspect.getdoc(value)
            named = (p for p in inspect.signature(value).parameters.values() if p.kind != p.VAR_KEYWORD)
            wanted = [*(rf"\b{p.name}\b" for p in named), r"\bReturns\b", ">>> "]
            lacking[name] = [pattern for pattern in wanted if not re.search(pattern, text)]
    assert {name: missing for name, missing in lacking.items() if missing} == {}
