"""Taking the fractures round a well from another realisation of the same site, and keeping the picks."""

from collections import Counter
from typing import Any

import numpy as np

from ...geometry import Network


def graft(
    network: Network, donor: Network, paths: list[np.ndarray], radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the network's fractures stay, and which of the donor's come, within `radius` of some wells.

    Unseen fractures are exchanged by where their centres are, which keeps a Poisson network's law. One that
    was seen is exchanged only for the donor's own version of it, and then wherever that reaches the well.
    """
    path = np.concatenate([one[:, : network.ndim] for one in paths])
    sites = [_distances(one.centres, path) for one in (network, donor)]
    own, other = _identities(network, donor)
    counts, reaching = [Counter(own), Counter(other)], set[Any]()
    for one, keys, gaps in zip((network, donor), (own, other), sites, strict=True):
        reaching |= {keys[row] for row in np.flatnonzero(gaps < np.maximum(radius, one.lengths / 2))}
    swapped = {key for key in reaching if key is not None and counts[0][key] == counts[1][key]}

    def exchanged(keys: list[Any], gaps: np.ndarray) -> np.ndarray:
        is_unseen = np.array([key is None for key in keys], bool)
        return np.where(is_unseen, gaps < radius, np.array([key in swapped for key in keys], bool))

    return ~exchanged(own, sites[0]), exchanged(other, sites[1])


def _distances(points: np.ndarray, path: np.ndarray) -> np.ndarray:
    marks = np.concatenate([np.linspace(path[:-1], path[1:], 5).reshape(-1, path.shape[1]), path])
    return np.linalg.norm(points[:, None] - marks, axis=2).min(axis=1)


def _identities(network: Network, donor: Network) -> list[list[Any]]:
    """For each fracture that was seen, its pick or else a plane that both networks have; or None."""
    planes = []
    for one in (network, donor):
        normals = one.normals * np.sign(one.normals @ np.sqrt([2, 3, 5])[: one.ndim])[:, None]
        offsets = np.sum(normals * (one.centres - network.domain.lower), axis=1)
        planes.append(list(map(tuple, np.round(np.column_stack([normals, offsets / 100]), 6).tolist())))
    common, found = set(planes[0]) & set(planes[1]), []
    for one, own in zip((network, donor), planes, strict=True):
        picks = one.attributes.reindex(columns=["hole", "md"])
        keys = zip(picks.itertuples(index=False, name=None), picks.notna().all(axis=1), own, strict=True)
        found.append(
            [pick if is_picked else plane if plane in common else None for pick, is_picked, plane in keys]
        )
    return found
