"""One small instance of each saveable kind of the microseismic fits and 3D intersections."""

import workbench as wb


def examples() -> list:
    cross = wb.Network.from_discs([(0, 0, 0), (5, 0, 0)], [(0, 0, 1), (1, 0, 1)], 20.0)
    cloud = wb.microseismic.sample_events(cross, 60, location_error=0.2)
    settings = wb.microseismic.PaperSettings(iterations=5, prior_count=2)
    wells = [(-5, 0, 30), (-5, 0, -30)], [(10, 0, 30), (10, 0, -30)]
    return [
        cloud,
        settings,
        wb.fit_fractures(cloud.events, cloud.location_error),
        wb.find_intersections(cross),
        wb.connect_wells(cross, *wells),
    ]
