"""Masihi et al.'s eqs 10 and 12 written out in NumPy, sharing no code with the package."""

import itertools

import numpy as np


def vectors(network):
    if network.ndim == 3:
        return network.normals * network.lengths[:, None]
    chords = np.array([line[-1] - line[0] for line in network.vertices])
    return chords / np.linalg.norm(chords, axis=1, keepdims=True) * network.lengths[:, None]


def image_shifts(size, cutoff, periodic):
    reach = [int(np.ceil(cutoff / side)) if periodic else 0 for side in size]
    return np.array(list(itertools.product(*[range(-n, n + 1) for n in reach]))) * size


def energy_of_one(i, centres, u, shifts, eta, cutoff):
    r = (centres - centres[i]) + shifts[:, None]
    distance = np.linalg.norm(r, axis=-1)
    counted = (distance > 0) & (distance < cutoff)
    others, r, distance = np.broadcast_to(u, r.shape)[counted], r[counted], distance[counted]
    along = np.abs((r @ u[i]) * np.sum(r * others, axis=1)) / distance**2
    return np.sum((eta * np.abs(others @ u[i]) + along) / distance)


def literal_energy(network, eta, cutoff, periodic):
    shifts, u = image_shifts(network.domain.size, cutoff, periodic), vectors(network)
    return sum(energy_of_one(i, network.centres, u, shifts, eta, cutoff) for i in range(len(network))) / 2
