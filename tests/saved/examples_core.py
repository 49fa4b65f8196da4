import tempfile
from pathlib import Path

import workbench as wb
from workbench import geometry as g
from workbench.papers.scorecard import Claim, Scorecard


def examples():
    sizes = [
        g.Constant(1),
        g.Uniform(1, 2),
        g.Normal(1, 0.1),
        g.LogNormal(0, 0.1),
        g.Exponential(1),
        g.Erlang(1),
    ]
    sets = [wb.FractureSet(count=1, size=size, orientation=g.VonMises(10, 5)) for size in sizes]
    sets += [
        wb.FractureSet(count=1, size=g.PowerLaw(3, 1), orientation=o)
        for o in (g.Fisher(9, 9, 9), g.Isotropic())
    ]
    solid = wb.poisson_network((0, 0, 0, 5, 5, 5), sets)
    area = [(466e3, 6691e3), (466e3 + 9, 6691e3), (466e3, 6691e3 + 9)]
    flat = wb.poisson_network(area, wb.FractureSet(count=4, size=1, name="é"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "checkpoint.nc"
        run = wb.anneal(flat, schedule=wb.Schedule(steps=2), snapshot_every=1, checkpoint=path)
        checkpoint = wb.load(path)
    return [
        wb.run_ensemble(float, 2),
        solid,
        checkpoint,
        run,
        run.sets(),
        Scorecard("A paper", [Claim.near("A claim", 1, 1.1, 0.2)]),
    ]
