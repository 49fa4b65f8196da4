import h5netcdf
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from same import assert_same

import workbench as wb

NETWORK = wb.poisson_network((0, 0, 5, 5), wb.FractureSet(count=400, size=1), seed=3)


@pytest.fixture(scope="module")
def round_trip(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "résultat 1.nc"
    return lambda value: wb.load(wb.save(value, path))


@given(
    seed=st.integers(0, 99),
    count=st.integers(0, 5),
    ndim=st.sampled_from([2, 3]),
    text=st.text(),
    name=st.text(),
)
def test_networks_at_utm_coordinates(round_trip, seed, count, ndim, text, name):
    domain = shapely.Point(466000, 6691000).buffer(9) if ndim == 2 else (466e3, 6691e3, -9, 467e3, 6692e3, 0)
    network = wb.poisson_network(domain, wb.FractureSet(count=count, size=wb.geometry.Erlang(1)), seed=seed)
    network = network.with_attributes(**{f"a{name}": text}, open=np.arange(count) > 1)
    assert_same(round_trip(network), network)


_DTYPES = st.sampled_from(["f4", "f8", "i2", "u8", "?", "c16", "U3", "M8[ns]", "m8[s]"]).map(np.dtype)
_LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
_LEAVES |= arrays.arrays(_DTYPES, arrays.array_shapes(min_dims=0, min_side=0, max_side=3))


@given(
    st.recursive(
        _LEAVES,
        lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.text(), inner),
        max_leaves=6,
    )
)
def test_nested_values(round_trip, value):
    assert_same(round_trip(value), value)


def test_tables_keep_their_types_labels_and_gaps(round_trip):
    table = pd.DataFrame(
        {
            "a/b": [1.5, np.nan],
            "a_b": pd.array([1, None], "Int64"),
            3: pd.Categorical(["x", None], ["y", "x"], ordered=True),
            "time": pd.to_datetime(["2012-11-13 01:02:03.456", None], utc=True),
            "text": ["=1+1", None],
            "mixed": [[1, 2], "two"],
        },
        pd.MultiIndex.from_tuples([("p", 1), ("q", 2)], names=["well", "run"]),
    )
    table.attrs["notes"] = ("kept",)
    parts = [table, table["a/b"], table.iloc[:0, :2].reset_index(drop=True)]
    assert_same(round_trip(parts), parts)


def test_a_grid_also_opens_in_xarray(tmp_path):
    grid = xr.Dataset({"vp": (("x", "z"), np.eye(2), {"units": "m/s"})}, {"x": [1.0, 2.0]}, {"seed": None})
    path = wb.save(grid, tmp_path / "grid.nc")
    assert_same(wb.load(path), grid)
    with xr.open_dataset(path) as opened:
        assert opened["vp"].identical(grid["vp"])
        assert opened.attrs["workbench_version"] == wb.__version__


def test_a_run_records_its_parameters_and_seed(round_trip):
    result = wb.anneal(NETWORK, eta=1.5, seed=7, schedule=wb.Schedule(steps=1), snapshot_every=1)
    loaded = round_trip(result)
    assert_same(loaded, result)
    assert (loaded.parameters["eta"], loaded.parameters["seed"], loaded.initial.parameters["seed"]) == (
        1.5,
        7,
        3,
    )
    assert_same(wb.anneal(loaded.initial, **loaded.parameters).network.points, result.network.points)


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file(tmp_path, share):
    path = wb.save(NETWORK, tmp_path / "a.nc")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(wb.WorkbenchError, match="truncated"):
        wb.load(path)


def test_a_flipped_bit_in_the_data(tmp_path):
    path = wb.save(NETWORK, tmp_path / "a.nc")
    content = bytearray(path.read_bytes())
    content[content.index(NETWORK.points[0, 0].tobytes())] ^= 1
    path.write_bytes(content)
    with pytest.raises(wb.WorkbenchError, match="damaged"):
        wb.load(path)


def test_newer_foreign_and_missing_files(tmp_path):
    with h5netcdf.File(wb.save(NETWORK, tmp_path / "newer.nc"), "a") as file:
        file.attrs["workbench_format_version"] = 99
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "foreign.nc")
    for name, cause in {
        "newer": "version 99.*Upgrade",
        "foreign": "not written by",
        "missing": "no file",
    }.items():
        with pytest.raises(wb.WorkbenchError, match=cause):
            wb.load(tmp_path / f"{name}.nc")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = wb.save(NETWORK, tmp_path / "a.nc")
    with pytest.raises(wb.WorkbenchError, match="cannot be saved"):
        wb.save([NETWORK, object()], path)
    with pytest.raises(wb.WorkbenchError, match="Cannot write"):
        wb.save(NETWORK, path / "below a file.nc")
    assert_same(wb.load(path), NETWORK)
    assert list(tmp_path.iterdir()) == [path]
