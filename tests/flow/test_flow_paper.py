import numpy as np
import pandas as pd
import pytest
import shapely
from flow_cases import segments, sticks

from workbench.papers import assteerawatt_flow as paper


def test_the_pressure_drop_gives_the_published_discharge():
    wall = segments([], (0, 0, 4, 2))
    assert paper.pressure_drop(wall, 0.5) == pytest.approx(1.72e-5 * 1e-3 * 4 / (2 * 1e-13))


def test_the_window_fits_inside_the_area():
    window = paper.largest_window(sticks().with_domain(shapely.Point(0.5, 0.5).buffer(0.5, 64)))
    assert window.domain.size == pytest.approx([0.5**0.5] * 2, rel=0.01)


def test_a_network_predicts_itself_and_a_missing_fracture_shows():
    mapped = segments([0, 0.5, 1, 0.5])
    ratios = paper.predictions({"map": [mapped], "same": [mapped], "bare": [segments([])]}, across=5)
    assert ratios.xs("same", level="model").to_numpy() == pytest.approx(1)
    assert ratios.loc[("sandstone", "x", "bare"), "discharge"] == pytest.approx(1 / (1 + 10 / 12))


def test_the_answer_tells_a_clear_lead_from_noise():
    misses = {"SFG": [2, 2.1, 1.9], "GFG": [1 / 2.2, 1 / 1.9, 1 / 1.9], "GFG+": [1.1, 0.9, 1]}
    index = pd.MultiIndex.from_product(
        [["sandstone", "granite"], ["x", "y"], list(misses), range(3)],
        names=["matrix", "direction", "model", "seed"],
    )
    values = np.tile(np.ravel(list(misses.values())), 4)
    columns = dict.fromkeys(["discharge", "median_time", "early_time"], values)
    answer = paper.answer(pd.DataFrame(columns, index).sort_index().droplevel("seed"))
    assert answer["SFG"].to_numpy() == pytest.approx(2, rel=0.01)
    assert set(answer["GFG is"]) == {"level"} and set(answer["GFG+ is"]) == {"better"}
