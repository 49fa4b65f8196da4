"""Volumes across several formations. All the logs are synthetic, except those of F3 and Mallik."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import workbench as wb
from workbench.conditioning.wells import (
    Grid,
    VolumeSimulator,
    fit_logs,
    leave_one_well_out,
    place_well,
    simulate_ensemble,
    simulate_volume,
    synthetic_logs,
)
from workbench.conditioning.wells.layering import layering_of
from workbench.conditioning.wells.logs import gather
from workbench.papers import huang_hydrate
from workbench.papers.huang_2012 import misfit_at_wells
from workbench.plots.volumes import fence, plot_fence
from workbench.plots.wells import plot_logs

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
COARSE = {"horizontal_scales": 300, "cell": (100, 100, 2)}


def well(rng, name, x, y, depth, mean, spread):
    noise = np.convolve(rng.normal(size=len(depth) + 8), np.ones(9) / 3, "valid")
    return pd.DataFrame({"depth": depth, "vp": mean + spread * noise, "well": name, "x": x, "y": y})


def two_formations(seed=0):
    """Sediment of 2000 ± 80 m/s, over limestone of 4500 ± 300 m/s from 900 m down."""
    rng, depth = np.random.default_rng(seed), np.arange(100, 1000, 1.0)
    rock = np.where(depth < 900, [[2000], [80]], [[4500], [300]])
    places = (("A", 0, 0), ("B", 3000, 500), ("C", 1200, 2600))
    return pd.concat([well(rng, *place, depth, *rock) for place in places], ignore_index=True)


def dipping_bed(seed=0, beds=(("A", 0, 400, 430), ("B", 2000, 520, 550))):
    """Logs and tops of a bed of 3000 m/s in rock of 2200. `beds` has each well, its x, the top and base."""
    rng, depth = np.random.default_rng(seed), np.arange(200, 700, 1.0)
    logs = [well(rng, n, x, 0, depth, 2200 + 800 * ((depth >= a) & (depth < b)), 60) for n, x, a, b in beds]
    tops = [(n, name, at) for n, _, a, b in beds for name, at in (("Bed", a), ("Marl", b))]
    return pd.concat(logs, ignore_index=True), pd.DataFrame(tops, columns=["well", "name", "depth"])


def surfaces(tops, logs, x):
    return layering_of(tops, gather(logs)).surfaces(np.array(x, float), np.zeros(len(x)))


@pytest.mark.parametrize("seed", range(3))
def test_two_formations_keep_their_depths_without_tops(seed):
    logs = two_formations(seed)
    with pytest.warns(wb.WorkbenchWarning, match="cut at 900 m"):
        volume = simulate_volume(logs, **COARSE, seed=seed)
    sediment, limestone = volume.vp.sel(depth=slice(899)), volume.vp.sel(depth=slice(900, None))
    assert sediment.max() < 3000 < limestone.min()
    assert [sediment.std(), limestone.std()] == pytest.approx([80, 300], rel=0.2)
    assert list(volume) == ["vp"] and (volume.zone == (volume.depth >= 900)).all()
    assert misfit_at_wells(volume, logs) == 0


def test_as_one_formation_they_are_mixed():
    volume = simulate_volume(two_formations(), **COARSE, tops=False)
    assert (volume.vp.sel(depth=slice(899)) > 3000).mean() > 0.05
    with pytest.warns(wb.WorkbenchWarning, match="unlike anything logged"):
        fit_logs(two_formations(), trend="constant", resamples=0)


@pytest.mark.parametrize("seed", range(5))
def test_one_formation_is_not_cut(seed):
    field = wb.random_field(wb.VonKarman(10, 0.4), 1000, seed=seed)
    compacting = pd.DataFrame({"depth": field.x, "vp": (2000 + field.x) * np.exp(0.08 * field)})
    for logs in (compacting, synthetic_logs(step=1, seed=seed).drop(columns=["vs", "density"])):
        assert fit_logs(logs, resamples=0).intervals == ()


def test_a_few_metres_of_basement_stay_at_the_bottom():
    volume = simulate_volume(two_formations().query("depth < 904"), **COARSE)
    assert volume.vp.sel(depth=slice(890)).max() < 3000


def test_layers_with_no_scatter_come_back_as_they_are():
    logs = two_formations().assign(vp=lambda t: np.where(t.depth < 900, 2500.0, 4000.0))
    volume = simulate_volume(logs, **COARSE)
    assert abs(volume.vp - xr.where(volume.depth < 900, 2500, 4000)).max() < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_dipping_bed_runs_between_the_wells(seed):
    logs, tops = dipping_bed(seed)
    volume = simulate_volume(logs, tops=tops, **COARSE, seed=seed)
    top = 400 + 0.06 * volume.x.sel(x=slice(0, 2000))
    below = volume.depth - top + 1e-6
    assert (volume.zone.sel(y=0) == 1 * (below >= 0) + (below >= 30)).all()
    assert ((volume.vp > 2600) == (volume.zone == 1)).all()
    assert volume.vp.sel(x=1000, y=0, depth=474) == pytest.approx(3000, abs=200)
    assert volume.zone.names == ["above Bed", "Bed", "Marl"] and misfit_at_wells(volume, logs) == 0


def test_the_beds_within_a_zone_follow_its_top():
    one = dipping_bed()[0].query("well == 'A'")
    logs = pd.concat([one, one.assign(well="B", x=2000, depth=one.depth + 120)])
    tops, settings = dipping_bed()[1], {"horizontal_scales": 1e5, "cell": (500, 500, 1)}
    midway = VolumeSimulator(logs, tops=tops, **settings).median().vp.sel(x=1000, y=0, depth=slice(260, 459))
    assert np.corrcoef(midway, one.vp[:200])[0, 1] > 0.95
    level = VolumeSimulator(logs, tops=False, **settings).median().vp.sel(x=1000, y=0, depth=slice(260, 459))
    assert np.corrcoef(level, one.vp[:200])[0, 1] < 0.5


def test_each_zone_has_its_own_correlation_unless_it_is_thin():
    fields = [wb.random_field(wb.VonKarman(a, 0.5), 4000, 0.25, seed=1).values for a in (1, 8)]
    depth = 0.25 * np.arange(8010)
    logs = pd.DataFrame(
        {"depth": depth, "vp": [*2000 + 50 * fields[0], *[2500] * 10, *3000 + 50 * fields[1]]}
    )
    fit = fit_logs(logs, tops={"Thin": 1000, "Lower": 1002.5}, max_lag=20, resamples=0)
    assert fit.zones().pooled.tolist() == [False, True, False]
    assert fit.zones().scale[[0, 2]].tolist() == pytest.approx([1, 8], rel=0.5)
    vp = simulate_volume(fit, horizontal_scales=1, cell=(50, 50, 1)).vp.isel(x=0)
    alike = [xr.corr(part, part.shift(depth=1)) for part in (vp[:, :999], vp[:, 1004:])]
    assert alike == pytest.approx(np.exp([-1, -1 / 8]), abs=0.08)
    assert vp.sel(depth=1001).values == pytest.approx(2500, abs=200)


def test_every_form_of_tops_gives_the_same_surfaces(tmp_path):
    logs, tops = dipping_bed()
    for name, own in tops.groupby("well"):
        own[["depth", "name"]].to_csv(
            tmp_path / f"{name.lower()}_markers.txt", sep="\t", header=False, index=False
        )
    top = logs.well.map({"A": 400, "B": 520})
    named = logs.assign(
        formation=np.select([logs.depth < top, logs.depth < top + 30], ["Clay", "Bed"], "Marl")
    )
    plane = xr.DataArray([[400.0, 400], [520, 520]], {"x": [0, 2000], "y": [-100, 100]})
    forms = [
        tmp_path,
        {"A": tmp_path / "a_markers.txt", "B": tmp_path / "b_markers.txt"},
        tops[::-1].rename(columns={"name": "Formation", "depth": "Top MD (m)"}),
        tops.query("name == 'Bed'").assign(base=lambda t: t.depth + 30),
        tops.rename(columns={"depth": "tvd"}),
        "formation",
        {"Marl": plane + 30, "Bed": plane},
    ]
    for form in forms:
        assert surfaces(form, named, [0, 500])[:, -2:] == pytest.approx(np.array([[400, 430], [430, 460]]))


@pytest.mark.parametrize("seed", range(8))
def test_surfaces_pass_through_any_tops_and_never_cross(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 5000, (rng.integers(1, 7), 2)) + np.array([5e5, 6e6])
    logs = pd.concat(
        [well(rng, f"W{n}", *xy, np.arange(0, 900, 5.0), 2500, 50) for n, xy in enumerate(places)]
    )
    depths = np.cumsum(rng.exponential(100, (len(places), 6)) * (rng.random((len(places), 6)) > 0.3), axis=1)
    rows = [(f"W{n}", f"T{k}", at, *places[n]) for (n, k), at in np.ndenumerate(depths)]
    tops = pd.DataFrame(rows, columns=["well", "name", "depth", "x", "y"]).sample(frac=0.8, random_state=seed)
    layering = layering_of(tops, gather(logs))
    at_tops = layering.surfaces(tops.x.to_numpy(), tops.y.to_numpy())
    assert at_tops[range(len(tops)), tops.name.map(layering.names.index)] == pytest.approx(
        tops.depth, abs=1e-4
    )
    anywhere = layering.surfaces(*(places[0] + rng.uniform(-9000, 9000, (200, 2))).T)
    zone, level = layering.flatten(anywhere, np.arange(-100, 1500, 7.0)[None])
    assert (np.diff(anywhere) >= 0).all() and (np.diff(zone) >= 0).all() and (np.diff(level) > 0).all()


@pytest.mark.parametrize(
    ("truth", "dropped"), [((470, 470), ["Bed"]), ((300, 360), ["Bed"]), ((750, 780), ["Bed", "Marl"])]
)
def test_a_missing_top_is_absent_or_unpicked_or_not_reached_as_the_log_shows(truth, dropped):
    logs, tops = dipping_bed(beds=[("A", 0, 400, 430), ("B", 2000, 520, 550), ("C", 900, *truth)])
    # With two tops missing, one above them keeps the well in the table.
    tops = pd.concat(
        [tops[(tops.well != "C") | ~tops.name.isin(dropped)], tops.assign(name="Clay", depth=250)]
    )
    bed, marl = surfaces(tops, logs, [900])[0, 1:]
    assert np.clip([bed, marl], 0, 700)[1] - np.clip(bed, 0, 700) == pytest.approx(
        np.ptp(np.clip(truth, 0, 700)), abs=1
    )
    assert truth[0] > 700 or bed == pytest.approx(truth[0], abs=1)


def test_a_formation_that_a_logs_own_column_leaves_out_pinches_out():
    logs = dipping_bed()[0]
    base, top = logs.well.map({"A": 430, "B": 550}), logs.well.map({"A": 400, "B": 550})
    logs["unit"] = np.select([logs.depth < top, logs.depth < base], ["Clay", "Bed"], "Marl")
    assert np.diff(surfaces("unit", logs, [0, 1000, 2000]))[:, -1] == pytest.approx([30, 15, 0])


def test_tops_follow_a_deviated_well_to_the_common_datum():
    logs, tops = dipping_bed()
    straight, slanted = (rows.drop(columns=["x", "y"]) for _, rows in logs.groupby("well"))
    wells = [
        place_well(straight.assign(datum_elevation=100), x=0, y=0),
        place_well(slanted.assign(datum_elevation=20), x=2000, y=0, survey=[[0, 60, 90]]),
    ]
    assert surfaces(tops, wells, [0, 2000 + 520 * np.sqrt(0.75)])[:, 0] == pytest.approx([300, 240])
    subsea = pd.DataFrame({"well": ["A", "B"], "name": "Bed", "tvdss": [300, 240]})
    assert surfaces(subsea, wells, [0, 2000 + 520 * np.sqrt(0.75)])[:, 0] == pytest.approx([300, 240])
    volume = simulate_volume(wells, tops=tops, **COARSE)
    assert volume.datum_elevation == 0 and ((volume.vp > 2600) == (volume.zone == 1)).all()


def test_a_formation_with_no_shear_log_does_not_take_its_neighbours():
    logs = two_formations().assign(vs=lambda t: (t.vp / 2 + t.depth % 7).where(t.depth < 900))
    with pytest.warns(wb.WorkbenchWarning, match="No well logged vs"):
        limestone = simulate_volume(logs, **COARSE).sel(depth=slice(900, None))
    assert float((limestone.vp / limestone.vs).median()) == pytest.approx(2, abs=0.05)


def test_tops_that_are_in_doubt_are_reported():
    logs, tops = dipping_bed()
    for given, table, message in [
        (tops.assign(depth=[400, 430, 550, 520]), logs, "out of order"),
        (pd.concat([tops, tops[:1].assign(depth=600)]), logs, "cannot repeat"),
        (tops.replace({"well": {"B": "B-2"}}), logs, "no tops.*B.*'B-2'"),
        (tops.assign(depth=-tops.depth), logs, "outside the logs"),
        (tops, logs.assign(x=0), "misses its top"),
        (tops[:2].assign(well="C"), logs[logs.well == "A"], "those of the only log"),
        (tops[::3], logs, "No well has both"),
    ]:
        with pytest.warns(wb.WorkbenchWarning, match=message):
            layering_of(given, gather(table))
    for given, message in [
        (tops.assign(well=["C", "C", "D", "D"]), "tops are of the wells"),
        (tops.rename(columns={"depth": "tvdss"}), "how high its head is"),
        ("formation", "does not exist"),
        (tops[:0], "empty"),
        ({"Bed": xr.DataArray([1.0, 2])}, "grid of depths"),
    ]:
        with pytest.raises(wb.WorkbenchError, match=message):
            layering_of(given, gather(logs))


def test_leaving_a_well_out_leaves_out_its_tops():
    logs, tops = dipping_bed(beds=[("A", 0, 400, 430), ("B", 2000, 520, 550), ("C", 1000, 460, 490)])
    errors = {}
    for name, given in {
        "tops": tops,
        "none": False,
        "moved": tops.assign(depth=tops.depth + 50 * (tops.well == "C")),
    }.items():
        rows = leave_one_well_out(logs, horizontal_scales=300, cell=4, tops=given).predictions
        errors[name] = (rows["median"] - rows.logged)[rows.well == "C"].abs().max()
    assert errors["tops"] == errors["moved"] < 300 < errors["none"]


@pytest.mark.parametrize(("relation", "vs"), [("brocher", 1412.5), ("mudrock", (3000 - 1360) / 1.16)])
def test_vs_is_derived_only_where_no_well_has_it(relation, vs):
    logs = dipping_bed()[0].query("well == 'A'")
    logs.loc[logs.depth == 410, "vp"] = 3000
    volume = simulate_volume(logs, **COARSE, vs_relation=relation)
    assert volume.vs.sel(x=0, y=0, depth=410) == pytest.approx(vs, abs=0.5) and "vp" in volume.vs.derived
    with pytest.warns(wb.WorkbenchWarning, match="vs_relation was not used"):
        assert (
            "derived" not in simulate_volume(synthetic_logs(step=2), **COARSE, vs_relation=relation).vs.attrs
        )


def test_the_default_cell_is_two_metres_unless_the_site_is_too_large():
    assert Grid.around(dipping_bed()[0]).cell == (2, 2, 2)
    with pytest.warns(wb.WorkbenchWarning, match="500 m wide and 2 m high"):
        assert Grid.around(two_formations().eval("x = 30 * x").eval("y = 30 * y")).cell == (500, 500, 2)


def test_an_ensemble_totals_any_property_and_the_results_are_saved_and_drawn(tmp_path):
    logs, tops = dipping_bed()
    fit = wb.load(wb.save(fit_logs(logs, tops=tops, resamples=0), tmp_path / "fit.nc"))
    simulator = VolumeSimulator(fit, **COARSE, vs_relation="brocher")
    totals = {"bed": lambda rock: rock.zone == 1, "ratio": lambda rock: (rock.vp / rock.vs).values}
    ensemble = wb.load(
        wb.save(simulate_ensemble(simulator, totals=totals, realisations=2), tmp_path / "e.nc")
    )
    volume = simulator.realisation(index=1)
    assert ensemble.table().P50["bed"].tolist() == [2300 * 300 * 30] * 2
    assert ensemble.members.ratio[2] == pytest.approx(2e4 * float((volume.vp / volume.vs).sum()))
    assert "conditional bed" in repr(ensemble) and len(ensemble.plot().axes) == 8
    with pytest.raises(wb.WorkbenchError, match="amount for each cell"):
        simulate_ensemble(simulator, totals={"sum": lambda rock: rock.vp.sum()})
    section = fence(wb.load(wb.save(volume, tmp_path / "volume.nc")), logs, wells=["B", "A"])
    assert section.well_distance.values.tolist() == [0, 2000]
    assert section.surfaces.sel(distance=1000).values == pytest.approx([460, 490], abs=1)
    assert (section["values"].sel(distance=500) == volume.vp.sel(x=1500, y=0)).all()
    assert len(plot_fence(volume, fit).axes[0].lines) == 2 and len(plot_logs(fit).axes[0].lines) == 8
    again = simulate_volume(logs, tops=tops, **COARSE)
    assert simulate_volume(logs, **wb.parameters(again)).equals(again)


def test_hydrate_inverts_the_relations_that_made_the_rock():
    porosity, share = 0.3, xr.DataArray([0, 0.4, 1])
    rock = xr.Dataset({"vp": 3000, "vs": 3000 * 0.6 * (1 - (1 - share) * porosity), "density": 2155})
    assert huang_hydrate.hydrate_fraction(rock, 0.6, 2650).values == pytest.approx([0, 0.12, 0.3])


def test_mallik_is_one_formation(real_data):
    logs = wb.read_logs(real_data / "logs/mallik")
    for some in (logs, *(rows for _, rows in logs.groupby("well"))):
        assert fit_logs(some, resamples=0).intervals == ()


@pytest.mark.parametrize(("tops", "low", "high"), [("tops", 0, 0.01), (None, 0, 0.01), (False, 0.05, 1)])
def test_f3_keeps_rock_at_its_own_depth(real_data, tops, low, high):
    folder = real_data / "logs/f3"
    fit = fit_logs(wb.read_logs(folder).drop(columns="density"), tops=tops and folder / tops, resamples=0)
    volume = simulate_volume(fit, horizontal_scales=2000, cell=(1000, 1000, 8))
    cells = volume.vp.to_dataframe().reset_index().sample(3000, random_state=0)
    at_cells, at_logs = (fit.layering.locate(t)[1] if tops else t.depth.values for t in (cells, fit.logs))
    near = (fit.logs.vp.values[abs(at_logs - depth) <= 100] for depth in at_cells)
    outside = [
        not 0.9 * np.nanmin(n) <= vp <= 1.1 * np.nanmax(n)
        for vp, n in zip(cells.vp, near, strict=True)
        if len(n)
    ]
    assert low <= np.mean(outside) < high and misfit_at_wells(volume, fit.logs) == 0
