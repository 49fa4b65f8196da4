"""Programs written against a release keep working, and what it saved opens with the same values."""

import dataclasses
import hashlib
import json
from pathlib import Path

import pytest
import surface

import workbench as wb
from workbench.core.result import KINDS
from workbench.sweep.notebook import Notebook

ROOT = Path(__file__).parents[2]
RECORDS = {path.stem: json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("*.json")}
# These now ask the network, and fall back on the released value. tests/contract holds them to it.
NOW_THE_NETWORKS_OWN = ("tolerance was 0.001, and is now None", "periodic was True, and is now None")
# It is still 2 m wherever a release could run, and coarser where that ran out of memory.
NOW_THE_NETWORKS_OWN += ("cell was 2.0, and is now None",)


@pytest.fixture(params=sorted(RECORDS))
def release(request):
    return RECORDS[request.param]


def name_breaks(release):
    found = []
    for name, then in release["names"].items():
        try:
            found += surface.breaks(name, then, surface.describe(surface.resolve(name)))
        except (ImportError, AttributeError):
            found.append(f"{name} has gone")
    return found


def field_breaks(release):
    found, today = [], surface.stored_fields()
    for kind, then in release["fields"].items():
        now = today.get(kind, {})
        found += [f"{kind}.{name} is no longer stored" for name in then if name not in now]
        found += [f"{kind}.{name} needs a default" for name in now if not now[name] and then.get(name, True)]
    return found


def value_breaks(release, file):
    value = wb.load(ROOT / file)
    part = value.get if isinstance(value, dict) else lambda name: getattr(value, name)
    digests = release["files"][file]["values"]
    return [name for name in digests if surface.fingerprint(part(name), release["fields"]) != digests[name]]


def changed_defaults(release):
    today = {k: v for n in release["names"] for k, v in surface.defaults(n, surface.resolve(n)).items()}
    recorded = release["defaults"].items()
    return [b for name, then in recorded for b in surface.default_breaks(name, then, today.get(name))]


@pytest.mark.parametrize("commit", ["d9b7eb2", "5cda4f7"])
def test_each_release_is_recorded(commit):
    assert "workbench.papers.masihi_2012.scorecard" in RECORDS[commit]["names"]
    assert RECORDS[commit]["defaults"]["workbench.solve_flow"]["matrix_permeability"] == "1e-13"


def test_defaults_keep_their_values(release):
    # Where the second release changed a default of the first, its own value is the promise.
    second = RECORDS["5cda4f7"]["defaults"]
    promised = {name: second.get(name, values) for name, values in release["defaults"].items()}
    changed = changed_defaults(release | {"defaults": promised})
    assert [change for change in changed if not change.endswith(NOW_THE_NETWORKS_OWN)] == []


def test_the_guard_sees_a_changed_default(monkeypatch):
    monkeypatch.setattr(wb, "load", lambda path="run.nc": None)
    release = {"names": ["workbench.load"], "defaults": {"workbench.load": {"path": "'old.nc'"}}}
    assert changed_defaults(release) == ["workbench.load path was 'old.nc', and is now 'run.nc'"]


def test_names_and_arguments(release):
    assert name_breaks(release) == []


def test_results_keep_their_members(release):
    surface.stored_fields()
    described = release["results"].items()
    assert [
        b for kind, then in described for b in surface.breaks(kind, then, surface.describe(KINDS[kind]))
    ] == []


def test_flags(release):
    today = {flag: use for module in surface.COMMANDS for flag, use in surface.flags(module).items()}
    assert surface.flag_breaks(release["flags"], today) == []


def test_notebook_parameters(release):
    for file, then in release["notebooks"].items():
        today = json.loads(json.dumps(dict(Notebook.read(ROOT / file).defaults)))
        then = then | RECORDS["5cda4f7"]["notebooks"].get(file, {})
        assert {name: today.get(name, "gone") for name in then} == then, file


def test_stored_fields(release):
    assert field_breaks(release) == []


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_saved_files_are_untouched_and_give_the_values_that_the_release_read(release):
    for file, recorded in release["files"].items():
        assert hashlib.sha256((ROOT / file).read_bytes()).hexdigest() == recorded["sha256"], file
        assert value_breaks(release, file) == [], file


@pytest.mark.parametrize(
    "now, broken",
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1, c=2, d=3, *, e=4: 0, False),
        (lambda a, b=1: 0, True),
        (lambda b=1, a=0, *, c=2: 0, True),
        (lambda a, new=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
        (3.0, True),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(now, broken):
    assert bool(surface.breaks("f", "a b= *c=", surface.describe(now))) == broken


def test_the_guard_sees_a_removed_argument_and_flag(monkeypatch):
    release = RECORDS["d9b7eb2"]
    monkeypatch.setattr(wb, "topology", lambda network: None)
    assert "workbench.topology has lost the argument snap" in name_breaks(release)
    fewer = {flag: use for flag, use in release["flags"].items() if flag != "workbench sweep --fresh"}
    assert surface.flag_breaks(release["flags"], fewer) == ["workbench sweep --fresh has gone"]


def test_the_guard_sees_a_renamed_field_and_a_change_of_unit(monkeypatch):
    release = RECORDS["d9b7eb2"]
    surface.stored_fields()
    renamed = dataclasses.make_dataclass("Rock", ["vp", "vs", "rho"])
    monkeypatch.setitem(KINDS, "rock", renamed)
    assert field_breaks(release) == ["rock.density is no longer stored", "rock.rho needs a default"]

    def to_km_per_second(rock):
        rock.vp /= 1000

    rescaled = dataclasses.make_dataclass(
        "Rock", ["vp", "vs", "density"], namespace={"__post_init__": to_km_per_second}
    )
    monkeypatch.setitem(KINDS, "rock", rescaled)
    assert value_breaks(release, "tests/saved/format_1/rock.nc") == ["vp"]
