"""The state of the 2D generator. All places are measured from the domain's lower corner."""

from typing import Annotated, NamedTuple

import numpy as np

from .records import Record
from .size_classes import SizeClasses

Point = tuple[float, float]

MOVES = ("add", "remove", "move", "turn", "stretch", "abut", "align", "link")
MOST_VERTICES = 10  # of a new trace
MOST_SETS = 6  # further sets share the last one's counts
SLABS = 96  # along each axis of a box index
CUT_CLASSES = 8  # of the length of a censored trace
DEPTHS = 5  # classes of distance from the outline
GAPS = 6  # classes of distance to the nearest neighbour
ANGLES = (5.0, 10.0, 20.0, 45.0, 70.0)  # degrees; they part the classes of the angle between two traces
SIZES = (0.35, 1.0, 3.0)  # times the mean length; they part the classes of traces with free tips
MEETINGS = 4  # classes of a trace's number of nodes: 0, 1, 2, or more
MOST_SCALES = 5
MOST_GRIDS = MOST_SCALES * (MOST_SETS + 1)
NONE = -1


class Trace(Record):
    """The part of a fracture that the window shows."""

    start: int  # its vertices are points[start:stop]
    stop: int
    slot: int
    place: int  # in `order`
    serial: int  # differs for every trace that has held this slot, so that old contacts are known
    family: int
    length: float
    x: float  # the middle of its chord
    y: float
    ux: float  # the direction of its chord
    uy: float
    reach: float  # how far it lies from that middle along the chord
    bow: float  # and across it
    box: Annotated[np.ndarray, float, 4]
    cut: Annotated[np.ndarray, int, 2]  # whether each tip is on the boundary, where the fracture goes on
    outer: Annotated[np.ndarray, int, 2]  # whether that is the outline, and not the edge of a hole
    clearance: Annotated[np.ndarray, float, 2]  # from each tip to the boundary, if close and not a seam
    hosts: Annotated[np.ndarray, int, 2]  # the traces that each tip touches
    links: Annotated[np.ndarray, int, 2]  # how many of them it touches at a tip
    misses: Annotated[np.ndarray, int, 2]  # the traces that it nearly touches
    meetings: int
    nearest: int  # the slot with the nearest middle, or NONE
    gap: float  # the squared distance to it
    first_stop: int  # its contacts, in order along it, are stops[first_stop:last_stop]
    last_stop: int


class Pattern(Record):
    """A mapped trace about the middle of its chord. They are sorted by family, then by length."""

    points: Annotated[np.ndarray, float, MOST_VERTICES, 2]
    cut: Annotated[np.ndarray, int, 2]
    size: int
    length: float
    family: int


class Edge(Record):
    """A segment of the boundary of the open ground."""

    ends: Annotated[np.ndarray, float, 2, 2]
    outer: bool
    seam: bool  # the side of a tile, beyond which the ground goes on


class Contact(Record):
    """A place where two traces meet, or where one meets the outline; then its second slot is NONE."""

    slots: Annotated[np.ndarray, int, 2]
    serials: Annotated[np.ndarray, int, 2]
    arcs: Annotated[np.ndarray, float, 2]  # how far along each trace it lies
    x: float
    y: float


class Vertex(Record):
    """A contact in the depth-first search for the backbone."""

    links: Annotated[np.ndarray, int, 4]  # the contacts before and after it on each of its traces
    degree: int
    tried: int
    parent: int
    number: int  # in the order of the search, from 1
    low: int  # the least number that its descendants link to; 0 is the outline
    numbered: int  # vertices[k].numbered is the vertex with the number k + 1
    cluster: int
    on_backbone: bool


class Stop(Record):
    contact: int
    arc: float


class Cluster(Record):
    length: float
    box: Annotated[np.ndarray, float, 4]


class Grid(Record):
    """Patches of one size and shape, in which the traces of one family, or of all (NONE), are summed."""

    frame: Annotated[np.ndarray, float, 2, 3]  # from (x, y, 1) to a row and a column
    first: int
    rows: int
    columns: int
    family: int


class Patch(Record):
    length: float
    even_length: float  # what it would hold if the traces were spread evenly
    twist: float  # Σ length × sin 2δ, with δ the angle from the family's direction
    middles: float
    even_middles: float


class Census(Record):
    """The counts behind the terms that only a 2D map has. Those of one term lie together."""

    # nodes
    crossings: Annotated[np.ndarray, float, MOST_SETS, MOST_SETS]
    abutments: Annotated[np.ndarray, float, MOST_SETS, MOST_SETS]  # the set that ends, then its host's
    crossings_by_angle: Annotated[np.ndarray, float, len(ANGLES) + 1]
    abutments_by_angle: Annotated[np.ndarray, float, len(ANGLES) + 1]
    links: float  # tip to tip
    near_misses: float
    free_tips: float
    # Tips on one, two or more other tips, and then by whether they also abut a trace. A map drawn branch
    # by branch has three tips at each Y.
    linked_tips: Annotated[np.ndarray, float, 3, 2]
    free_tips_by_length: Annotated[np.ndarray, float, len(SIZES) + 1]
    by_meetings: Annotated[np.ndarray, float, MEETINGS]
    # elastic
    energy: float
    # neighbours
    by_gap_and_angle: Annotated[np.ndarray, float, GAPS, len(ANGLES) + 1]
    by_angle: Annotated[np.ndarray, float, len(ANGLES)]  # cumulative
    # outline
    cut_tips: float
    cut_by_length: Annotated[np.ndarray, float, 2, CUT_CLASSES]  # cumulative; cut at one end, and at both
    cut_length: Annotated[np.ndarray, float, MOST_SETS]
    tips_by_clearance: Annotated[np.ndarray, float, DEPTHS]  # cumulative
    length_by_depth: Annotated[np.ndarray, float, DEPTHS]
    # clustering: for each grid, sums over its patches
    clumps: Annotated[np.ndarray, float, MOST_GRIDS]  # (length − even)²
    voids: Annotated[np.ndarray, float, MOST_GRIDS]  # (√length − √even)²
    twists: Annotated[np.ndarray, float, MOST_GRIDS]  # twist²
    swarms: Annotated[np.ndarray, float, MOST_GRIDS]  # (middles − even)²
    # connectivity
    backbone: Annotated[np.ndarray, float, 4]  # Σ (projected chord)² / length, to the E, NE, N and NW
    cluster_size: float  # √(Σ length²) over clusters
    cluster_spans: Annotated[np.ndarray, float, 2]  # √(Σ extent²) over clusters, along x and y


# Rows of `Sheet.census`. A count adds gain × max(|found − goal| − slack, 0) to its term.
# BEFORE holds the counts as they were, while a move is tried.
FOUND, GOAL, GAIN, SLACK, BEFORE = range(5)


class Rules(Record):
    size: Annotated[np.ndarray, float, 2]
    per_slab: Annotated[np.ndarray, float, 2]
    snap: float
    near: float  # a tip so close to a trace, and not on it, is a near miss
    shortest: float
    mean_length: float
    eta: float
    cutoff: float
    piece: float  # traces are laid on patches in pieces no longer than this
    per_pixel: float  # of `depths`
    cut_edges: Annotated[np.ndarray, float, CUT_CLASSES]
    clearances: Annotated[np.ndarray, float, DEPTHS]
    gap_edges: Annotated[np.ndarray, float, GAPS]  # squared; beyond the last, a trace has no neighbour
    abutting: float  # the chance that a new tip is ended on a neighbour
    missing: float  # the chance that it then falls a little short, or overshoots
    beside: float  # the chance that a trace is put near another, not anywhere
    move_limits: Annotated[np.ndarray, float, len(MOVES)]  # cumulative shares
    fixed: int
    count: int
    most: int  # of traces
    next_spare: int
    spares: int
    serial: int
    contacts: int
    touched: int


class Trade(Record):
    old: int
    new: int


class Graph(NamedTuple):
    """The contacts, and room to search them."""

    contacts: np.ndarray  # of Contact; those of traces that have gone stay until the next search
    vertices: np.ndarray  # of Vertex
    stops: np.ndarray  # of Stop
    clusters: np.ndarray  # of Cluster

    @classmethod
    def empty(cls, contacts: int) -> "Graph":
        sizes = {Contact: contacts, Vertex: contacts, Stop: 2 * contacts, Cluster: contacts}
        return cls(*(np.zeros(size, record.dtype) for record, size in sizes.items()))


class Sheet(NamedTuple):
    points: np.ndarray
    traces: np.ndarray  # of Trace, a slot each
    touched: np.ndarray  # of Trace: copies from before the move that is being tried
    order: np.ndarray  # the slots in use: the fixed traces, then the free ones
    spare: np.ndarray  # a ring of the other slots. One that is given up comes last, so it can be taken back
    boxes: np.ndarray  # a box index of the traces
    edges: np.ndarray  # of Edge
    edge_index: np.ndarray
    found: np.ndarray  # room for the result of a search
    patterns: np.ndarray  # of Pattern
    rules: np.ndarray  # one Rules
    census: np.ndarray  # five Census
    counts: np.ndarray  # the same memory, as five rows of numbers
    depths: np.ndarray  # a raster of the class of distance from the boundary
    grids: np.ndarray  # of Grid
    patches: np.ndarray  # of Patch


class Ledger(NamedTuple):
    """What only the loop itself needs. Every array of a `Sheet` is passed in each call, which costs time."""

    graph: Graph
    trades: np.ndarray  # of Trade: those made since connectivity was last scored
    classes: SizeClasses
