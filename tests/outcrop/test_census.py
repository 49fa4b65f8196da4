"""The counts behind the 2D terms, each against something slow and obvious."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import workbench as wb
from workbench.conditioning import outcrop
from workbench.conditioning.outcrop.goals import expected_cuts, set_goals
from workbench.conditioning.outcrop.sheet import ANGLES, FOUND, MOVES, NONE
from workbench.conditioning.outcrop.template import Template
from workbench.conditioning.outcrop.trace_system import TraceSystem
from workbench.papers.field_study import synthetic_map

WEIGHTS = outcrop.Weights(nodes=1, elastic=1, outline=1, neighbours=1, clustering=1, connectivity=1)
BOX = (0, 0, 10, 10)


def template_of(network, sets=(70, 155)):
    targets = outcrop.measure_targets(network, [outcrop.Scanlines(azimuth, 1, 1, 2) for azimuth in sets])
    return Template.of(network, targets, False, 1e-6, 2.0, 3.0)


def census_of(network, **options):
    return TraceSystem.survey(template_of(network, **options), network, WEIGHTS).found


def random_map(seed, count=45):
    return wb.poisson_network(BOX, wb.FractureSet(count=count, size=3.5), seed=seed).clip()


@pytest.fixture(scope="module")
def bent():
    """Bent traces that cross and abut, in an area with a hole."""
    area = shapely.box(0, 0, 14, 14).difference(shapely.Point(6, 7).buffer(1.5))
    straight, rng = synthetic_map(), np.random.default_rng(0)
    lines = [
        [a, (a + b) / 2 + rng.normal(0, 0.1, 2), b] if length < 3 else [a, b]
        for (a, b), length in zip(straight.vertices, straight.lengths, strict=True)
    ]
    return wb.Network.from_polylines(lines, area).clip()


@pytest.mark.parametrize("moves", [*([move] for move in MOVES), MOVES], ids="+".join)
def test_running_counts_equal_a_recount(moves, bent):
    """The temperature lets both single moves and whole runs of them be refused."""
    template, rng = template_of(bent), np.random.default_rng(1)
    system = TraceSystem(template, bent.select(slice(10)), bent.domain, WEIGHTS, len(bent))
    set_goals(system, TraceSystem.survey(template, bent, WEIGHTS))
    system.scatter(rng)
    system.rules["abutting"], system.rules["missing"], system.rules["beside"] = 0.5, 0.2, 0.3
    system.allow(dict.fromkeys(moves, 1))
    assert 0 < system.run(5e-4, 3000, rng) < 3000
    system.observe()
    network = bent.select(slice(10)).join(system.free_traces())
    recount = TraceSystem.survey(template, network, WEIGHTS)
    np.testing.assert_allclose(system.sheet.counts[FOUND], recount.sheet.counts[FOUND], rtol=1e-5, atol=1e-4)


def test_nodes_agree_with_topology(bent):
    found, nodes = census_of(bent), wb.topology(bent, 1e-6).nodes
    counts = [found["crossings"].sum(), found["abutments"].sum(), found["free_tips"], found["cut_tips"]]
    assert counts == [nodes[kind] for kind in "XYIE"] and min(counts) > 10


def test_which_set_abuts_which_and_links_and_near_misses():
    host, abutting, linked = [(1, 5), (8, 5)], [(3, 5), (3, 8)], [(8, 5), (9.5, 5.2)]
    short = [(5, 5.01), (5, 8)]
    found = census_of(wb.Network.from_segments([host, abutting, linked, short], BOX), sets=(90, 0))
    assert found["abutments"][:2, :2].tolist() == [[0, 0], [1, 0]]
    assert [found[name] for name in ("links", "near_misses", "free_tips")] == [1, 1, 5]
    assert found["by_meetings"].tolist() == [1, 2, 1, 0]


def test_a_junction_drawn_as_three_branches_differs_from_three_links():
    star = census_of(wb.Network.from_segments([[(5, 5), end] for end in [(1, 5), (9, 5), (5, 9)]], BOX))
    chain = census_of(wb.Network.from_segments(list(pairwise([(1, 1), (3, 2), (5, 2), (7, 4), (9, 4)])), BOX))
    assert star["links"] == chain["links"] == 3
    assert star["linked_tips"][:, 0].tolist() == [0, 3, 0] and chain["linked_tips"][:, 0].tolist() == [
        6,
        0,
        0,
    ]


def test_neighbours_agree_with_a_tree(bent):
    distances, nearest = (column[:, 1] for column in KDTree(bent.centres).query(bent.centres, 2))
    angles = np.abs((bent.azimuths[nearest] - bent.azimuths + 90) % 180 - 90)
    within = distances**2 < template_of(bent).rules()["gap_edges"][0, -1]
    assert census_of(bent)["by_angle"].tolist() == [np.sum(within & (angles < limit)) for limit in ANGLES]


def test_patches_hold_the_length_that_lies_in_them():
    network = random_map(0, 200)
    system = TraceSystem.survey(template_of(network), network, WEIGHTS)
    index = np.flatnonzero(system.sheet.grids["family"] == NONE)[-1]
    grid, lines = system.sheet.grids[index], shapely.multilinestrings(network.lines())
    side = 1 / grid["frame"][0, 0]
    corners = (np.indices((grid["rows"], grid["columns"])).reshape(2, -1).T - grid["frame"][:, 2]) * side
    cells = shapely.box(*corners.T, *(corners + side).T)
    exact = shapely.length(shapely.intersection(cells, lines))
    patches = system.sheet.patches[grid["first"] :][: len(cells)]
    np.testing.assert_allclose(patches["length"], exact, atol=0.04 * exact.max())
    clumps = np.sum((patches["length"] - patches["even_length"]) ** 2)
    assert system.found["clumps"][index] == pytest.approx(clumps)


def literal_backbone(network):
    """A node is on it unless taking out some other node, or none, parts it from the outline."""
    pieces = shapely.get_parts(shapely.node(shapely.multilinestrings(network.lines())))
    branches = np.array([pair for piece in pieces for pair in pairwise(shapely.get_coordinates(piece))])
    places, ends = np.unique(branches.reshape(-1, 2).round(9), axis=0, return_inverse=True)
    ends, outline = ends.reshape(-1, 2), len(places)
    on_outline = np.flatnonzero(np.isin(places, (0, 10)).any(axis=1))
    links = np.vstack([ends, np.column_stack([on_outline, np.full(len(on_outline), outline)])])
    alive = np.ones(outline + 1, bool)
    for gone in range(outline):
        kept = links[(links != gone).all(axis=1)]
        labels = connected_components(csr_array((np.ones(len(kept)), kept.T), (outline + 1,) * 2), False)[1]
        alive &= (labels == labels[outline]) | (np.arange(outline + 1) == gone)
    steps = np.diff(branches[alive[ends].all(axis=1)], axis=1)[:, 0]
    return (steps**2 / np.linalg.norm(steps, axis=1, keepdims=True)).sum(axis=0)


@pytest.mark.parametrize("seed", range(6))
def test_the_backbone_and_the_clusters(seed):
    network = random_map(seed)
    found = census_of(network)
    np.testing.assert_allclose(found["backbone"][[0, 2]], literal_backbone(network), atol=1e-6)
    sizes = np.bincount(wb.topology(network, 1e-6).clusters, network.lengths)
    assert found["cluster_size"] == pytest.approx(np.linalg.norm(sizes))


def test_a_hole_is_no_way_out():
    area = shapely.box(*BOX).difference(shapely.box(4, 4, 6, 6))
    traces = wb.Network.from_segments([[(0, 5), (4, 5)], [(0, 2), (10, 2)]], area)
    found = census_of(traces)
    assert found["cut_tips"] == 4 and found["backbone"][0] == pytest.approx(10)


def test_isotropic_traces_cut_a_boundary_as_buffon_says():
    network = random_map(0, 2000)
    cuts = expected_cuts(network, network.domain.edges())
    assert cuts == pytest.approx(2 / np.pi * network.intensity * 40, rel=0.02)
