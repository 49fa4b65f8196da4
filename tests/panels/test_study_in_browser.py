"""A study that is made with the mouse outlives its page, its kernel, its server and its folder."""

import json
import os
import signal
from types import SimpleNamespace

import nbformat
import pytest
from browsing import Picture, expect, laboratory, require_chromium

import workbench as wb
from workbench.sweep.job import Job, execute
from workbench.sweep.notebook import outputs

CELL = "from workbench.widgets.outcrop import OutcropPanel\npanel = OutcropPanel(count=1)\npanel"
FACTS = "(panel.next.result.flow.discharge, panel.view.sketch.outline, panel.next.view.sketch.wells)"


def make_the_study(tab, traces):
    tab.picture.ready()
    tab.upload(".wb-data", traces)
    expect(tab.picture.plot).to_contain_text(traces.name)
    tab.picture.tool("Outline")
    with tab.picture.redrawn():
        tab.picture.drag((1, 1), (7, 1), (7, 7), (1, 6))
    tab.run()
    tab.panel.get_by_role("button", name="Send to flow").click()
    flow = tab.panel.locator(".wb-panel")
    picture = Picture(tab.page, flow.locator(".wb-view")).ready()
    tab.python("panel.next.set(across=12) and None")
    picture.tool("Well")
    for x in (2, 6):
        with picture.redrawn():
            picture.drag((x, 3))
    tab.run(flow)
    expect(tab.page.locator(".wb-still")).to_contain_text("from well 1")
    expect(tab.page.locator(".wb-still")).to_be_hidden()
    tab.save()
    return tab.python(FACTS), flow.locator(".wb-findings").inner_text()


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """A second server, in the place to which the first one's folder was moved."""
    require_chromium()
    first, second = (tmp_path_factory.mktemp(name) for name in ("first", "second"))
    network = wb.poisson_network((0, 0, 8, 8), wb.FractureSet(count=60, size=1.5))
    traces = wb.export(network, first / "synthetic.gpkg")[0]
    with laboratory(first) as lab, lab.open(lab.write("site", CELL)) as tab:
        facts, sentence = make_the_study(tab, traces)
    traces.unlink()
    lab.folder.rename(second / lab.folder.name)
    with laboratory(second, shares_page=True) as lab:
        yield SimpleNamespace(
            lab=lab, facts=facts, sentence=sentence, discharge=float(facts[1:].split(",")[0])
        )


def test_the_saved_notebook_shows_the_results_without_a_kernel(moved):
    saved = json.loads((moved.lab.folder / "site.ipynb").read_text("utf-8"))
    (summary,), (picture,) = outputs(saved, "text/html"), outputs(saved, "image/png")
    assert f"{moved.discharge:.4g} m²/s" in "".join(summary) and "has a P21 of" in "".join(summary)
    assert "OUT OF DATE" not in "".join(summary) and len(picture) > 20_000


def test_it_is_found_again_and_its_notebook_gives_the_same_discharge(moved):
    with moved.lab.open("site.ipynb") as tab:
        flow = tab.panel.locator(".wb-panel")
        expect(flow.locator(".wb-findings")).to_have_text(moved.sentence)
        expect(Picture(tab.page, flow.locator(".wb-view")).ready().plot).to_contain_text("Realisation 1 of")
        assert tab.python(FACTS) == moved.facts and tab.page.locator(".wb-stale").count() == 0
        expect(flow.locator(".wb-status")).to_contain_text("Kept from")
        flow.get_by_role("button", name="Write as a notebook").click()
        expect(flow.locator(".wb-receipt")).to_contain_text("study-1.ipynb")
    assert str(moved.lab.folder) not in (moved.lab.folder / "study-1.ipynb").read_text("utf-8")
    table = wb.run_sweep(
        moved.lab.folder / "study-1.ipynb", grid={"flow_drop": [1e4]}, out=moved.lab.folder / "swept"
    )
    assert table["flow_discharge"].tolist() == [moved.discharge]


def test_it_is_found_again_after_its_kernel_is_killed_in_mid_run(moved):
    with moved.lab.open("site.ipynb") as tab:
        flow = tab.panel.locator(".wb-panel")
        tab.python("setattr(panel.next, 'compute', lambda **_: __import__('time').sleep(1e4))")
        flow.get_by_role("button", name="Run").click()
        expect(flow.locator(".wb-status")).to_contain_text("Running")
        os.kill(int(tab.python("__import__('os').getpid()")), getattr(signal, "SIGKILL", signal.SIGTERM))
        tab.page.locator(".jp-Dialog").get_by_role("button", name="Ok").click()
    with moved.lab.open("site.ipynb") as tab:
        flow = tab.panel.locator(".wb-panel")
        expect(flow.locator(".wb-findings")).to_have_text(moved.sentence)
        expect(flow).to_contain_text("The last run was cut short")
        assert tab.python(FACTS) == moved.facts and tab.page.locator(".wb-stale").count() == 0


def test_papermill_never_sees_it_even_with_the_notebooks_name(moved, monkeypatch):
    notebook = nbformat.read(path := moved.lab.folder / "site.ipynb", 4)
    probe = "import workbench as wb\nwb.record(panels=len(panel._chain()), is_blank=panel.result is None)"
    notebook.cells.append(nbformat.v4.new_code_cell(probe))
    monkeypatch.setenv("JPY_SESSION_NAME", str(path))  # as when a cell of that notebook starts the run
    outcome = execute({}, Job("", notebook, {}, str(path.parent), None), 1, lambda: False)
    assert outcome.values == {"panels": 1, "is_blank": True}
