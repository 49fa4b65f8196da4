"""Every result is made again from its file."""

import dataclasses

import numpy as np
import pytest
import xarray as xr
from same import assert_same
from small_results import BRIEF, runs, trace_map

import workbench as wb
from workbench.core.result import KINDS

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
# What a run leaves behind, as against the data that it was given.
OUTCOMES = (
    "points",
    "history",
    "fluxes",
    "concentration",
    "times",
    "labels",
    "sets",
    "trials",
    "members",
    "traces",
    "table",
    "predictions",
    "pairs",
    "path",
    "triangles",
    "kinds",
    "pressures",
    "after",
)


def outcome(result):
    if isinstance(result, xr.Dataset | xr.DataArray):
        return result.drop_attrs()
    if isinstance(result, wb.outcrop.Ensemble):
        return [outcome(one) for one in result.realisations]
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    found = {name: fields[name] for name in OUTCOMES if name in fields}
    found |= {"network": (fields["network"].points, fields["network"].ids)} if "network" in fields else {}
    assert found
    return found


def test_every_result_repeats_from_its_file(tmp_path):
    failed = []
    for name, (function, data, result) in runs().items():
        loaded = wb.load(wb.save(result, tmp_path / "run.nc"))
        try:
            assert_same(outcome(function(*data(loaded), **wb.parameters(loaded))), outcome(result))
        except (AssertionError, TypeError, wb.WorkbenchError) as error:
            failed.append(f"{name}: {error!r:.300}")
    assert not failed, "\n".join(failed)


def test_no_kind_with_parameters_is_left_out():
    tried = {type(result).kind for *_, result in runs().values() if hasattr(result, "kind")}
    recording = {
        kind for kind, cls in KINDS.items() if "parameters" in getattr(cls, "__dataclass_fields__", ())
    }
    # A curve and a synthetic cloud are parts of other results. The last two take functions, which no file
    # holds.
    assert recording - tried <= {"breakthrough", "synthetic_cloud", "ensemble", "field_study"}


def test_without_its_record_a_run_is_another():
    _, data, run = runs()["annealed"]
    other = wb.anneal(*data(run), **{**run.parameters, "fixed": None})
    assert not np.array_equal(other.network.points, run.network.points)


def test_a_function_is_not_recorded_and_the_repeat_says_so():
    flow = wb.solve_flow(
        trace_map(), 1e-15, mesh_size=2, pressure={"left": lambda xy: 1e4 + 0 * xy[:, 0], "right": 0}
    )
    with pytest.raises(wb.WorkbenchError, match="pressure was a function"):
        wb.solve_flow(flow, **flow.parameters)


def test_the_record_is_a_copy():
    mapped = trace_map()
    fixed = mapped.lengths > 3
    run = wb.anneal(mapped, fixed=fixed, schedule=BRIEF)
    fixed[:] = False
    assert np.array_equal(run.parameters["fixed"], run.fixed) and run.fixed.any()


def test_what_a_run_found_is_still_looked_up_by_its_released_name(tmp_path):
    fit, transport = (wb.load(wb.save(runs()[name][2], tmp_path / "a.nc")) for name in ("fit", "transport"))
    assert "typical_error" in fit.parameters and fit.parameters["typical_error"].tolist() == [1.5] * 3
    assert transport.parameters["porosity"] == transport.parameters.get("porosity") == 0.05


def test_a_grid_with_its_record_is_still_plain_netcdf(tmp_path):
    grid = runs()["upscaled"][2]
    grid.to_netcdf(tmp_path / "grid.nc", engine="h5netcdf")
    assert wb.parameters(xr.load_dataset(tmp_path / "grid.nc", engine="h5netcdf"))["method"] == "flow"
