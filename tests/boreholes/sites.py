"""Synthetic sites, and a slow and obvious way to cut discs with a hole."""

import numpy as np

import workbench as wb
from workbench.geometry import Fisher

BOX = (0, 0, -100, 100, 100, 0)
TWO_SETS = [(0.5, Fisher(90, 70, 30)), (0.3, Fisher(200, 20, 15))]


def rock(size, sets=TWO_SETS, seed=0, margin=15):
    """Centres fill a wider box, so that the intensity is level right up to the faces of BOX."""
    wide = np.add(BOX, [-margin] * 3 + [margin] * 3)
    families = [wb.FractureSet(size=size, intensity=p32, orientation=law) for p32, law in sets]
    return wb.poisson_network(wide, families, shape="disc", seed=seed)


def fan(count=12):
    """Holes of 90 m in many directions, from a ring of heads."""
    turns = np.arange(count) * 360 / count
    heads = 50 + 40 * np.column_stack([np.sin(np.radians(turns)), np.cos(np.radians(turns))])
    return [
        wb.Borehole.straight((*head, -2), turn + 150, 45 + 40 * (k % 3) / 2, 90, name=f"H{k}")
        for k, (head, turn) in enumerate(zip(heads, turns, strict=True))
    ]


def upright(md, dip_direction=90.0, dip=30.0, x=50.0, **more):
    picks = {"md": np.atleast_1d(md), "dip_direction": dip_direction, "dip": dip}
    return wb.Borehole.straight((x, 50, 0), 0, 90, 100, picks, **more)


def literal_cuts(hole, network):
    """The measured depth and the row of each disc that a logged interval passes through."""
    cuts = []
    for top, bottom in hole.pieces:
        start, step = hole.at(top), hole.at(bottom) - hole.at(top)
        shares = np.sum((network.centres - start) * network.normals, axis=1) / (network.normals @ step)
        within = (
            np.linalg.norm(start + shares[:, None] * step - network.centres, axis=1) <= network.lengths / 2
        )
        rows = np.flatnonzero(within & (shares >= 0) & (shares < 1))
        cuts += [(top + shares[row] * (bottom - top), row) for row in rows]
    return sorted(cuts)


def assert_honoured(holes, network):
    for hole in holes:
        cuts = literal_cuts(hole, network)
        np.testing.assert_allclose([md for md, _ in cuts], hole.picks["md"], atol=1e-6)
        cosines = np.sum(network.normals[[row for _, row in cuts]] * hole.normals, axis=1)
        np.testing.assert_allclose(np.abs(cosines), 1, atol=1e-12)


def p32_by_distance(network, distance, edges, seed=0):
    """P32 inside BOX in classes of a function of position, from points scattered over the discs."""
    rng = np.random.default_rng(seed)
    rows = np.repeat(np.arange(len(network)), 20)
    arms = np.cross(network.normals[rows], rng.normal(size=(len(rows), 3)))
    arms *= (network.lengths[rows] / 2 * np.sqrt(rng.random(len(rows))) / np.linalg.norm(arms, axis=1))[
        :, None
    ]
    points, box = network.centres[rows] + arms, network.domain
    areas = np.histogram(distance(points), edges, weights=network.areas[rows] / 20 * box.contains(points))[0]
    return areas / (np.histogram(distance(box.sample(200_000, rng)), edges)[0] / 200_000 * box.measure)
