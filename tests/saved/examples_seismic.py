"""One tiny instance of each kind in effective_media and seismic."""

import workbench as wb
from workbench import seismic
from workbench.seismic import waves


def examples() -> list:
    rock, wavelet = wb.Rock(4000, 2200, 2200), seismic.Ricker(30)
    point = seismic.Scatterers.from_points([(10, 10, 500)], rock, density=50)
    survey = seismic.Survey([0, 20], [0, 20], 200, 30)
    section = seismic.ray_born(point, survey)
    model = waves.Model.from_velocities(4000, 2200, 2200, spacing=4, shape=(6, 5))
    explosion = waves.Explosion((8, 8), wavelet)
    return [
        rock,
        wb.effective_media.Fluid(2.25e9),
        wavelet,
        seismic.Ormsby(),
        seismic.SampledWavelet([-0.5, 1, -0.5], 0.004),
        point,
        survey,
        section,
        seismic.migrate(section),
        model,
        explosion,
        waves.Force((8, 8), wavelet),
        waves.simulate(model, explosion, [(16, 4)], duration=0.02, snapshots=1),
    ]
