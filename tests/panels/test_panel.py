"""What all panels share, on a stand-in that is quick to run."""

import runpy
import threading
from pathlib import Path

import pytest

import workbench as wb
from workbench.core.errors import warn
from workbench.core.progress import progress
from workbench.core.threads import in_threads
from workbench.plots.style import subplots
from workbench.widgets import controls
from workbench.widgets.anneal import AnnealPanel
from workbench.widgets.panel import Panel
from workbench.widgets.picker import Picker


class Doubler(Panel):
    def __init__(self, work=lambda: None):
        inputs = {"value": controls.slider("Value (m)", 1, 0, 9)}
        super().__init__(inputs, {"width": controls.slider("Width (pt)", 1, 1, 9)})
        self.work, self.runs = work, 0

    def compute(self, value):
        self.runs += 1
        self.work()
        return 2 * value

    def draw(self, result, width):
        figure, ax = subplots()
        ax.plot([0, result], linewidth=width)
        return figure

    def code(self, value, width):
        return f"result = 2 * {value}  # {width}"


def test_a_view_redraws_without_computing_and_an_input_waits_for_run():
    panel = Doubler()
    panel.run()
    before = panel.image.value
    panel.inputs["value"].value, panel.views["width"].value = 4, 5
    assert panel.runs == 1 and panel.image.value != before and "press Run" in panel.status.value
    assert panel.source == "result = 2 * 1  # 5"
    assert panel.run() == 8


def test_errors_and_warnings_show_in_place_as_text():
    def fail():
        warn("thin <i>")
        raise wb.WorkbenchError("bad <b>")

    panel = Doubler(fail)
    panel.run()
    assert "bad &lt;b&gt;" in panel.message.value and "thin &lt;i&gt;" in panel.message.value
    assert panel.status.value == "Failed." and not panel.run_button.disabled


def test_stop_ends_the_work():
    begun = threading.Event()

    def wait_for_stop():
        with progress(None, "Waiting") as bar:
            for _ in range(3000):
                begun.set()
                threading.Event().wait(0.01)
                bar.advance()

    panel = Doubler(wait_for_stop)
    panel.run_button.click()
    begun.wait(30)
    panel.stop_button.click()
    panel.wait()
    assert panel.status.value == "Stopped." and panel.result is None


def test_it_says_when_any_of_its_threads_compiles(tmp_path):
    (tmp_path / "new.py").write_text("from workbench.core.compiled import kernel\none = kernel(lambda _: 1)")
    one = runpy.run_path(str(tmp_path / "new.py"))["one"]
    panel, seen = Doubler(lambda: list(in_threads(one, [0]))), []
    panel.status.observe(lambda change: seen.append(change["new"]), "value")
    panel.run()
    assert any("Compiling" in text for text in seen)


def test_saving_never_overwrites(tmp_path):
    panel = Doubler()
    panel.folder.value = str(tmp_path)
    for value in (1, 2):
        panel.inputs["value"].value = value
        panel.run()
        panel.save_button.click()
    assert [wb.load(tmp_path / f"result-{number}.nc") for number in (1, 2)] == [2, 4]
    assert len(list(tmp_path.iterdir())) == 6


def test_a_change_during_a_run_makes_it_stale_and_changing_back_does_not():
    panel = Doubler(lambda: panel.set(value=3))
    assert panel.run() == 2 and panel.is_stale and "press Run" in panel.status.value
    assert not panel.set(value=1).is_stale and panel.status.value.startswith("Done")


def test_a_stopped_annealing_keeps_its_state():
    panel = AnnealPanel()
    panel.view.observe(lambda _: panel.stop(), "selected")  # at the first frame
    result = panel.run()
    assert result.reason == "interrupted" and panel.status.value.startswith("Stopped after")
    assert result.energy == pytest.approx(wb.elastic_energy(result.network))


def test_the_answer_to_a_button_is_beside_it_and_the_runs_warnings_stay(tmp_path):
    panel = Doubler(lambda: warn("thin"))
    panel.run()
    (tmp_path / "file").touch()
    panel.folder.value = str(tmp_path / "file")
    panel.save_button.click()
    assert "Cannot write" in panel._outlet.receipt.value and "Cannot write" not in panel.message.value
    assert "thin" in panel.message.value


def test_a_view_that_fails_a_run_stays_on_show_to_be_mended():
    class Fussy(Doubler):
        def picture(self, result, width):
            if width == 1:
                raise wb.WorkbenchError("Too thin.")

    panel = Fussy()
    panel.run()
    row = next(
        child for child in panel.widget.children if panel.views["width"] in getattr(child, "children", ())
    )
    assert "Too thin" in panel.message.value and row.layout.display != "none"
    panel.set(width=2)
    assert (panel.error, panel.message.value, panel.source) == (None, "", "result = 2 * 1  # 2")
    assert "Failed" not in panel.status.value


def test_a_further_picker_is_an_input_like_any_other(tmp_path):
    class Reader(Panel):
        draw, code = Doubler.draw, lambda self, tops, width: tops.code

        def compute(self, tops):
            return len(Path(tops.data).read_text())

    (tops := tmp_path / "tops.txt").write_text("abc")
    panel = Reader({"tops": Picker("Tops", "tops", "None", "")}, {"width": controls.slider("Width", 1, 1, 9)})
    assert panel.set(tops=tops).run() == 3 and panel.source == repr(str(tops)) and not panel.is_stale
    tops.write_text("abcd")
    assert panel.is_stale
