import workbench as wb
from workbench.conditioning import outcrop
from workbench.geometry import Erlang


def examples():
    box, wall = (0, 0, 0, 2, 2, 1), outcrop.Wall.between((0, 1), (2, 1), 0, 1)
    start = outcrop.statistical_network(box, outcrop.RectangleSet(intensity=4, size=0.8, height=0.6))
    targets = outcrop.measure_targets(outcrop.section(start, wall), [outcrop.Scanlines(0, 0.2, 0.2, 3)])
    mapped = wb.poisson_network((0, 0, 5, 5), wb.FractureSet(count=12, size=Erlang(1)))
    larger = wb.poisson_network((0, 0, 5, 5), wb.FractureSet(count=20, size=Erlang(1)))
    return [
        outcrop.match_walls(start, [wall], targets, schedule=wb.Schedule(steps=1), interior=1),
        outcrop.describe_map(mapped, sets=1),
        outcrop.VariogramModel(0.1, 0.9, 1.0),
        outcrop.match_ensemble(larger, 1, sets=1, schedule=wb.Schedule(steps=1)),
    ]
