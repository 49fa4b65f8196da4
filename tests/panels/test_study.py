"""A chain of panels: what is stale, what is kept, and what a damaged study does."""

import json
import shutil
from pathlib import Path

import pytest
from keeping import sent, shown
from test_views import gesture

import workbench as wb
from workbench.plots.style import blank_figure
from workbench.widgets import study
from workbench.widgets.anneal import AnnealPanel
from workbench.widgets.flow import FlowPanel
from workbench.widgets.outcrop import OutcropPanel

QUICK = {"count": 20, "sweeps": 1, "cooling": 0.5}
FILE = Path("site.study/anneal-1/study.json")
SAMPLE = Path(__file__).parents[1] / "saved" / "study_1"
MAP = wb.poisson_network((0, 0, 6, 6), wb.FractureSet(count=30, size=1.5), seed=2)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module", autouse=True)
def blank_figures():
    """They would take most of the time here, and test_every_panel.py compares the real ones."""
    with pytest.MonkeyPatch.context() as patch:
        for kind in (AnnealPanel, FlowPanel):
            patch.setattr(kind, "draw", lambda *_, **__: blank_figure((1, 1)))
        yield


@pytest.fixture(scope="module")
def yesterday(tmp_path_factory):
    """The folder of an annealing that feeds a doublet, and the doublet's discharge."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("yesterday"))
        top = shown(AnnealPanel(**QUICK))
        gesture_on_input(top, "Fracture", [(1, 1), (4, 3)])
        top.set(poisson_ratio=0.3).run()
        flow = sent(top, across=10, aperture=3e-4, sides=("top", "bottom"))
        for place in ((1, 2), (4, 2)):
            gesture(flow.view, "Well", [place])
        return folder, flow.run().flow.discharge


@pytest.fixture
def discharge(yesterday, tmp_path):
    shutil.copytree(yesterday[0], tmp_path, dirs_exist_ok=True)
    return yesterday[1]


def gesture_on_input(panel, tool, points):
    panel._show_input()
    gesture(panel.view, tool, points)


def reopened(**settings):
    return shown(AnnealPanel(**QUICK | settings))


def contents(folder="site.study"):
    return sorted(path.read_bytes() for path in Path(folder).rglob("*.*"))


def edit(change):
    record = json.loads(FILE.read_text())
    change(record)
    FILE.write_text(json.dumps(record))


def test_it_comes_back_in_another_folder_without_computing(discharge, monkeypatch):
    for kind in (AnnealPanel, FlowPanel):
        monkeypatch.delattr(kind, "compute")
    top = reopened()
    flow = top.next
    assert flow.result.flow.discharge == discharge and not (top.is_stale or flow.is_stale)
    assert (flow.inputs["sides"].value, flow.view.sketch.wells) == (("top", "bottom"), ((1, 2), (4, 2)))
    assert top.view.drawn.points.tolist() == [[1, 1], [4, 3]] and "Kept from a run" in flow.status.value
    exec(flow.source, names := {})
    assert names["result"].flow.discharge == discharge
    flow.view._undo.click()
    assert flow.view.sketch.wells == ((1, 2),) and flow.is_stale


def test_a_change_above_reaches_all_below_and_one_button_mends_it(discharge):
    top = reopened()
    flow, seismic = top.next, sent(top.next, "seismic")
    seismic.compute, seismic.adjust_views, seismic.redraw = lambda traces, **_: traces.data, id, lambda: None
    seismic.run()
    assert top.set(seed=1).is_stale and flow.is_stale and seismic.is_stale
    assert "the panel above has changed" in flow._stale.value
    flow.run()  # on the fractures of a result that is out of date
    assert flow.is_stale
    top.run()
    assert flow.is_stale and seismic.is_stale and not top.is_stale
    seismic._update_button.click()
    top.wait()
    assert not (flow.is_stale or seismic.is_stale) and flow.result.flow.discharge != discharge
    assert seismic.result.points.tolist() == top.result.network.points.tolist()
    assert len(list(FILE.parent.glob("*.nc"))) == 3

    top.set(step=0)  # looking at another network sends nothing
    assert not flow.is_stale and sent(top) is flow and flow.is_stale and flow.next is seismic
    assert (flow.inputs["aperture"].value, len(flow.view.sketch.wells)) == (pytest.approx(3e-4), 2)


def test_the_cells_new_value_wins_and_the_old_result_is_stale_until_it_is_set_back(discharge):
    top = reopened(seed=4)
    assert (top.inputs["seed"].value, top.inputs["poisson_ratio"].value) == (4, 0.3)
    assert top.is_stale and top.next.is_stale and "The cell has changed seed" in top._study.note.value
    assert top.source == ""
    top.set(seed=0)
    assert not top.next.is_stale and "seed=0" in top.source
    assert reopened(seed=4).inputs["seed"].value == 0  # the cell has not changed since


def test_a_file_that_has_changed_or_gone_makes_the_kept_result_stale():
    wb.export(MAP, "map.csv")
    panel = shown(FlowPanel(across=10)).set(traces=Path("map.csv").resolve(), unit="m")
    discharge = panel.run().flow.discharge
    text = Path("map.csv").read_text()
    for content, is_stale in ((text.replace("1", "2"), True), (None, True), (text, False)):
        Path("map.csv").unlink() if content is None else Path("map.csv").write_text(content)
        again = shown(FlowPanel(across=10))
        assert (again.is_stale, again.result.flow.discharge) == (is_stale, discharge)
        assert ("out of date" in again._stale.value) == is_stale
    assert str(Path.cwd()) not in Path("site.study/flow-1/study.json").read_text()


def test_a_network_that_the_cell_gives_is_known_by_its_content():
    panel = shown(FlowPanel(MAP, across=10))
    gesture_on_input(panel, "Well", [(3, 3)])
    panel.run()
    assert not shown(FlowPanel(MAP.select(MAP.ids >= 0), across=10)).is_stale
    other = shown(FlowPanel(MAP.select(MAP.ids < 9), across=10))
    assert other.is_stale and len(other.run().flow.mesh.network) == 9 and other.view.sketch.wells
    other.set(traces=MAP.select(MAP.ids < 5))
    assert len(shown(FlowPanel(MAP.select(MAP.ids < 9), across=10)).loader.load().data) == 5


def test_start_again_returns_to_the_cell_and_deletes_nothing(discharge):
    top = reopened()
    before = contents()
    top._study.again.click()
    assert (top.result, top.next, top.view.drawn, top.inputs["poisson_ratio"].value) == (
        None,
        None,
        None,
        0.25,
    )
    assert contents("site.study/earlier") == before and reopened().result is None


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda: FILE.write_text(FILE.read_text()[:300]), "damaged"),
        (lambda: edit(lambda r: r.update(version=2, workbench="9.0")), "newer workbench (9.0)"),
        (lambda: edit(lambda r: r["panel"]["settings"].update(colour=1)), "no control called colour"),
        (lambda: edit(lambda r: r["panel"]["settings"].update(count="open('ran', 'w')")), "damaged"),
        (lambda: edit(lambda r: r["panel"]["drawn"].update(outline=[["open('ran', 'w')", 1]])), "A drawing"),
        (lambda: edit(lambda r: r["panel"]["below"][0].update(kind="os")), "damaged"),
    ],
)
def test_a_study_that_cannot_be_opened_is_reported_and_left_as_it_is(discharge, damage, cause):
    damage()
    before = contents()
    top = reopened()
    top.set(seed=5).run()
    assert cause in top._study.fault.value and contents() == before and not Path("ran").exists()


def test_a_damaged_result_costs_only_itself(discharge):
    (file,) = FILE.parent.glob("anneal-*.nc")
    file.write_bytes(file.read_bytes()[:2000])
    top = reopened()
    assert top.result is None and file.name in top.message.value and top.next.is_stale
    top.next._update_button.click()
    top.wait()
    assert top.next.result.flow.discharge == discharge and not top.next.is_stale and file.exists()


def test_a_study_that_cannot_be_written_says_so_and_the_run_stands():
    Path("site.study").touch()
    panel = reopened()
    assert panel.run() is not None and "could not be kept" in panel._study.fault.value


def test_each_cell_finds_its_own_study_even_after_a_renaming_or_a_retyping(monkeypatch):
    def seed_in(cell, notebook="site"):
        monkeypatch.setattr(study, "_open", {})  # a new kernel
        return shown(AnnealPanel(), cell, notebook).inputs["seed"].value

    Path("site.ipynb").write_text('"id": "one", "id": "two"')
    for seed, cell in enumerate(("one", "two"), 1):
        shown(AnnealPanel(), cell).set(seed=seed)
    shutil.copy("site.ipynb", "copy.ipynb")
    assert [seed_in("two"), seed_in("one"), seed_in("three"), seed_in("one", "copy")] == [2, 1, 0, 0]
    Path("copy.ipynb").unlink()
    Path("site.ipynb").rename("named.ipynb")
    assert [seed_in("new", "site"), seed_in("two", "named")] == [0, 2]
    Path("named.ipynb").write_text('"id": "one", "id": "retyped"')
    assert seed_in("retyped", "named") == 2


def test_a_panel_that_the_cell_has_replaced_keeps_nothing_more(discharge):
    old, _ = reopened(), reopened()
    assert old.set(seed=9) and reopened().inputs["seed"].value == 0


def test_a_stale_chain_is_not_written_as_a_notebook(discharge):
    top = reopened(seed=4)
    top._outlet.write_notebook()
    assert "Run it first" in top._outlet.receipt.value and not list(Path().glob("*.ipynb"))


def test_the_first_formats_study_opens_whole_and_its_realisations_bear_their_own_names(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    top = shown(OutcropPanel())
    flow = top.next
    assert (top._study.fault.value, top.is_stale, flow.is_stale) == ("", False, False)
    assert flow.result.flow.discharge == pytest.approx(9.39178148407898e-07, rel=1e-12)
    assert (len(top.view.sketch.outline), len(top.view.drawn), len(flow.view.sketch.wells)) == (4, 1, 2)
    assert flow.view.scene.main[0].title == "Realisation 2 of synthetic.csv"
    assert "This realisation" in top.findings.value  # the second exercise sends students there

    runs, (saved,) = top.result["realisations"], Path().glob("site.study/*/outcrop-*.nc")
    loader = OutcropPanel(traces=saved).loader
    assert "the first was taken" in loader.report.value and loader.load().label.startswith("Realisation 1 in")
    assert loader.options["realisation"] in loader.children[-1].children
    for choice, network in (("2", runs[1].network), ("map", runs[0].mapped)):
        loader.options["realisation"].value = choice
        assert loader.load().data.points.tolist() == network.points.tolist() and loader.report.value == ""


def test_a_figure_that_a_slider_overtakes_is_not_taken_for_the_present_one(discharge):
    flow = reopened().next
    flow.view.plot.is_watched, steps = True, []

    def draw(result, snapshot):
        steps.append(snapshot)
        flow.set(snapshot=2)
        return blank_figure((1, 1))

    flow.draw, flow._top._study.keep_soon = draw, lambda: None
    flow.set(snapshot=1)._top._study._settle()
    assert flow.figure is not None and steps == [1, 2]
