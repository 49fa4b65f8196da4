"""One tiny instance of each kind that the flow subpackage saves."""

import workbench as wb


def examples() -> list:
    network = wb.Network.from_segments([[(0, 0.5), (1, 0.5)]], domain=(0, 0, 1, 1))
    flow = wb.solve_flow(network, mesh_size=1)
    transport = wb.flow.solve_transport(flow, snapshots=2, time_step=2000)
    particles = wb.flow.track_particles(flow, 50, paths=1)
    percolation = wb.flow.percolation_curves(
        [1, 9], domain=(0, 0, 2, 2), models={"Poisson": None}, realisations=1
    )
    sheet = wb.Network.from_squares([(0.5, 0.5, 0.4)], (0, 0, 1), 2.0, domain=(0, 0, 0, 1, 1, 1))
    well = wb.flow.Well([(0.5, 0.5, 0), (0.5, 0.5, 1)], 0.01, rate=1e-6)
    solid = wb.solve_flow(sheet, mesh_size=9, pressure={"right": 0}, wells=[well])
    test = wb.flow.WellTest([wb.flow.Well((0.5, 0.5), 0.01, rate=1e-7)], [1, 10], {"well 1": [250, 300]})
    rock = {"matrix_permeability": 0, "pressure": {"left": 0, "right": 0}, "mesh_size": 1}
    tested = [test, wb.solve_well_test(network, test, **rock), wb.calibrate([network] * 2, test, **rock)]
    return [*tested, solid, well, flow.mesh, flow, transport, transport.breakthrough, particles, percolation]
