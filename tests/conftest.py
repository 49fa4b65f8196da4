from contextlib import suppress

import matplotlib.pyplot as plt
import numpy as np
import pytest

plt.switch_backend("agg")
_approx = pytest.approx


def approx(expected, rel=None, abs=None, nan_ok=False):
    """By default pytest allows an error of 1e-12, so that zero would pass for any permeability."""
    sizes = np.empty(0)
    with suppress(TypeError, ValueError):
        sizes = np.abs(np.asarray(list(expected.values()) if isinstance(expected, dict) else expected, float))
    if abs is None and 0 < np.nanmax(sizes, initial=0) < 1e-9:
        pytest.fail("Values this small need abs=0, or an abs of their own.")
    return _approx(expected, rel, abs, nan_ok)


pytest.approx = approx


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
