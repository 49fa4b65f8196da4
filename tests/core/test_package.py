import subprocess
import sys

import pytest

import workbench as wb
from workbench.papers.scorecard import Claim, Scorecard


def python(code, folder=None):
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=True
    ).stdout


def test_importing_loads_nothing_heavy():
    code = "import sys, workbench; print({'numba', 'matplotlib', 'pandas'} & set(sys.modules))"
    assert python(code) == "set()\n"


def test_every_public_name_loads_without_a_plotting_library():
    code = "import sys; from workbench import *; print({'matplotlib', 'plotly'} & set(sys.modules))"
    assert python(code) == "set()\n"
    assert callable(wb.topology) and callable(wb.anneal) and callable(wb.export)


def test_a_cached_kernel_expires_with_a_kernel_that_it_calls(tmp_path):
    head = "from workbench.core.compiled import kernel\n"
    (tmp_path / "outer.py").write_text(f"{head}from inner import f\n@kernel\ndef g():\n    return f()\n")
    code = "from outer import g; print(g(), len(g.stats.cache_hits))"
    (tmp_path / "inner.py").write_text(f"{head}@kernel\ndef f():\n    return 1\n")
    assert [python(code, tmp_path) for _ in range(2)] == ["1 0\n", "1 1\n"]
    (tmp_path / "inner.py").write_text(f"{head}@kernel\ndef f():\n    return 22\n")
    assert python(code, tmp_path) == "22 0\n"


@pytest.mark.parametrize(
    "computed, verdict",
    [([89, 91], "reproduced"), ([90, 93], "differs"), (float("nan"), "differs"), ([], "differs")],
)
def test_a_verdict_follows_from_the_numbers(computed, verdict):
    assert (
        Claim.near("c", 90, computed, 2).verdict
        == Claim.between("c", "", computed, low=88, high=92).verdict
        == verdict
    )


def test_text_stays_text_in_html():
    network = wb.Network.from_segments([[(0, 0), (1, 1)]], attributes={"<script>": [1]})
    card = Scorecard("<script>", [Claim.untestable("<script>", "", "")])
    assert "<script>" not in network._repr_html_() + card._repr_html_()
