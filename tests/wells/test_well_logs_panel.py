"""The panel of well logs, and the claims of Huang et al. (2012)."""

import pytest

from workbench.conditioning.wells import fit_logs, leave_one_well_out, simulate_volume, synthetic_logs
from workbench.papers import huang_2012
from workbench.widgets.wells import WellLogsPanel


@pytest.fixture
def panel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = WellLogsPanel()
    panel.inputs["spacing"].value = 5
    return panel


def test_views_redraw_one_result_and_the_player_animates_it(panel):
    result = panel.run()
    pictures = set()
    for view in panel.views["view"].options:
        panel.views["view"].value = view
        assert panel.error is None
        pictures.add(bytes(panel.image.value))
    panel.player.value = 20
    assert panel.result is result and "waves.snapshot(result['shot'], 20)" in panel.source
    assert len(pictures | {bytes(panel.image.value)}) == 7


def test_an_upload_with_no_shear_log_and_its_listed_code(panel, tmp_path, monkeypatch):
    panel.inputs["wave"].value = False
    panel.run()
    logs = synthetic_logs(positions=[(5e5, 7e6)], step=1)[["depth", "x", "y", "vp"]]
    logs.to_csv(tmp_path / "mine.csv", index=False)
    panel.inputs["logs"].receive([{"name": "mine.csv", "content": (tmp_path / "mine.csv").read_bytes()}])
    panel.inputs["depth_unit"].value, panel.inputs["sonic_unit"].value = "m", "m/s"
    panel.inputs["fitted"].value = True
    volume = panel.run()["volume"]
    assert list(volume) == ["vp"] and "No well has a vs" in panel.message.value
    assert panel.views["y"].value == 7e6
    monkeypatch.chdir(tmp_path)
    with pytest.warns(match="No well has a vs"):
        exec(panel.source, names := {})
    assert names["volume"].identical(volume)
    panel.views["view"].value = "wavefield"
    assert "There is no wave" in str(panel.error)
    panel.run()
    assert (panel.error, panel.views["view"].value) == (None, "slices")


def test_claims_can_fail():
    logs = synthetic_logs(scale=2, hurst=0.9, step=1)
    fit = fit_logs(logs, resamples=5)
    assert huang_2012.fit_claims(fit, mallik=True)[0].verdict == "differs"
    assert {claim.verdict for claim in huang_2012.fit_claims(fit, mallik=False)} == {"cannot be tested"}
    grid, checked = (
        huang_2012.grid(logs, (10, 10, 5)),
        leave_one_well_out(logs, horizontal_scales=50, spacing=5),
    )
    for conditioned, verdict in ((True, "by construction"), (False, "check fails")):
        volume = simulate_volume(fit, horizontal_scales=50, grid=grid, conditioned=conditioned)
        assert huang_2012.volume_claims(volume, fit, checked)[0].verdict == verdict


def test_uploaded_tops_make_zones_and_the_section_names_them(panel):
    logs = synthetic_logs()
    middle = logs["depth"].median()
    rows = [f"{well},Lower,{middle + 5 * k}" for k, well in enumerate(logs["well"].unique())]
    content = "\n".join(["well,formation,md (m)", *rows]).encode()
    panel.inputs["tops"].receive([{"name": "tops.csv", "content": content}])
    result = panel.set(wave=False, fitted=True, view="section").run()
    assert result["volume"]["zone"].attrs["names"] == ["above Lower", "Lower"]
    assert "Lower" in [text.get_text() for text in panel.figure.findobj(lambda one: hasattr(one, "get_text"))]
    exec(panel.source, names := {})
    assert names["volume"].equals(result["volume"])
