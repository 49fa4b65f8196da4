"""The cases of Berre et al. (2021), Adv. Water Resour. 147, 103759, for the tests and the benchmarks."""

import warnings

import numpy as np
import pandas as pd

import workbench as wb

FOLDERS = {1: "berre1_single", 2: "berre2_regular", 4: "berre4_field"}
LINES = {
    "head": ((0, 100, 100), (100, 0, 0)),
    "c_matrix": ((0, 100, 100), (100, 0, 0)),
    "c_fracture": ((0, 100, 80), (100, 0, 20)),
    "head_conductive": ((0, 0, 0), (1, 1, 1)),
    "head_line0": ((350, 100, -100), (-500, 1500, 500)),
    "head_line1": ((-500, 100, -100), (350, 1500, 500)),
}


def _network(data, case, domain):
    lines = next((data / "flow3d" / FOLDERS[case]).glob("fracture_network*.csv")).read_text().splitlines()
    rows = [np.array(line.split(","), float) for line in lines if line and not line.startswith("#")]
    return wb.Network.from_polygons([row.reshape(-1, 3) for row in rows if len(row) > 6], domain=domain)


def _regular_matrix(xyz):
    x, y, z = xyz.T
    tight = (x > 0.5) & (y < 0.5) | (x > 0.75) & (y > 0.5) & (y < 0.75) & (z > 0.5)
    tight |= (x > 0.625) & (x < 0.75) & (y > 0.5) & (y < 0.625) & (z > 0.5) & (z < 0.75)
    return np.where(tight, 0.1, 1.0)


def solve(data, case, **changes):
    domain, settings = {
        1: (
            (0, 0, 0, 100, 100, 100),
            {
                "matrix_permeability": lambda xyz: np.where(xyz[:, 2] < 10, 1e-5, 1e-6),
                "aperture": 1e-2,
                "permeability": 0.1,
                "sides": {"inlet": (0, 0, 90, 0, 100, 100), "outlet": (0, 0, 0, 100, 0, 10)},
                "pressure": {"inlet": 4.0, "outlet": 1.0},
            },
        ),
        2: (
            (0, 0, 0, 1, 1, 1),
            {
                "matrix_permeability": _regular_matrix,
                "aperture": 1e-4,
                "permeability": 1e4,
                "sides": {"inlet": (0, 0, 0, 0.25, 0.25, 0.25), "outlet": (0.875, 0.875, 0.875, 1, 1, 1)},
                "inflow": {"inlet": 1.0},
                "pressure": {"outlet": 1.0},
            },
        ),
        4: (
            (-500, 100, -100, 350, 1500, 500),
            {
                "matrix_permeability": 1.0,
                "aperture": 1e-2,
                "permeability": 1e4,
                "sides": {
                    "inlet 0": (-500, 1500, 300, -200, 1500, 500),
                    "inlet 1": (-500, 1200, 300, -500, 1500, 500),
                    "west": (-500, 100, -100, -500, 400, 100),
                    "east": (350, 100, -100, 350, 400, 100),
                },
                "inflow": {"inlet 0": 1.0, "inlet 1": 1.0},
                "pressure": {"west": 0.0, "east": 0.0},
            },
        ),
    }[case]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is read in")  # case 1 is in heads and hydraulic conductivities
        return wb.solve_flow(_network(data, case, domain), viscosity=1.0, **settings | changes)


def band(data, case, curve):
    """The published percentiles of a curve, and for one along a line its points."""
    table = pd.read_csv(data / "flow3d" / FOLDERS[case] / "bands_derived.csv")
    table = table[table["curve"] == curve]
    start, end = np.array(LINES.get(curve, ((0, 0, 0), (1, 1, 1))), float)
    return table, start + table[["x"]].to_numpy() * (end - start) / np.linalg.norm(end - start)


def misfit(values, published):
    """The RMS difference, over the published curve's range."""
    return float(np.sqrt(np.mean((values - published.to_numpy()) ** 2)) / np.ptp(published))


def head_misfit(data, case, flow):
    table, points = band(data, case, "head" if case == 1 else "head_conductive")
    return misfit(flow.pressure_at(points), table["reference"])


def shares_in_band(data, flow):
    """Of each of case 4's lines."""
    bands = [band(data, 4, curve) for curve in ("head_line0", "head_line1")]
    return [
        float(np.mean(table["p10"].le(h := flow.pressure_at(xyz)) & table["p90"].ge(h)))
        for table, xyz in bands
    ]


def _porosity(xyz):
    return np.where(xyz[:, 2] < 10, 0.25, 0.2)


def tracer_misfits(data, flow):
    """Of case 1's five curves from the participants' medians."""
    times = band(data, 1, "outflux")[0]["x"].to_numpy()
    settings = {"fracture_porosity": 0.4, "diffusion": 0, "injection": "step", "concentration": 0.01}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The tail was cut short")
        run = wb.flow.solve_transport(
            flow, porosity=_porosity, end_time=1e9, snapshots=[*times, 1e9], **settings
        )
    model, series = flow.model, run.concentration[: len(times)]
    in_layer = (model.owners < 0) & (model.nodes[:, 2] < 10)
    curves = {
        "mass_layer": series @ (0.25 * model.volumes * in_layer),
        "mass_fracture": series @ (0.4 * model.volumes * (model.owners == 0)),
        "outflux": np.interp(times, run.breakthrough.times, run.breakthrough.flux),
    }
    for name in ("c_matrix", "c_fracture"):
        curves[name] = run.concentration_at(band(data, 1, name)[1])[-1]
    return {name: misfit(values, band(data, 1, name)[0]["median"]) for name, values in curves.items()}
