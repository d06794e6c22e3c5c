"""Fill the cell: snap listed sites to special positions, apply the operations, merge repeats."""

from dataclasses import dataclass, replace

import numpy as np

from jsymm.arrays import Floats, Ints, first_places, norms
from jsymm.errors import Note, some
from jsymm.structure.elements import Species, mixture
from jsymm.structure.formats.cif.sites import OCCUPANCY_NOISE, ListedSites
from jsymm.structure.geometry import close_pairs, wrap
from jsymm.structure.overlap import overlap_notes
from jsymm.structure.structure import DeclaredSymmetry, Structure, check_site_count

SNAP_DISTANCE = 0.05
_MORE_THAN_ROUNDING = 0.01


@dataclass(frozen=True)
class Expansion:
    positions: Floats
    species: tuple[Species, ...]
    labels: tuple[tuple[str, ...], ...]
    multiplicities: list[int]  # of each listed site
    leaders: Ints  # one site of each set of equivalent ones
    operation_count: int
    notes: list[Note]
    charges: tuple[int | None, ...]


def expand(cell: Floats, listed: ListedSites, operations: Floats, max_sites: int) -> Expansion:
    """Each listed site in turn, under the operations (n, 4, 4) in their order."""
    snapped_parts, image_parts, owner_parts = [], [], []
    step = max(1, min(10_000, 200_000 // len(operations)))
    for start in range(0, len(listed.labels), step):
        part, images = _snap(cell, listed.positions[start : start + step], operations)
        images, owners = _distinct_images(images)
        snapped_parts.append(part)
        image_parts.append(images)
        owner_parts.append(owners + start)
        # Rows that share sites are merged below; this only stops a hopeless case early.
        check_site_count(sum(map(len, image_parts)) // 50, max_sites)
    snapped, images = np.concatenate(snapped_parts), np.concatenate(image_parts)
    owners = np.concatenate(owner_parts)

    hosts = np.arange(len(snapped))
    if len(snapped) > 1:
        rows, found, _ = close_pairs(cell, snapped, images, SNAP_DISTANCE)
        np.minimum.at(hosts, rows, owners[found])
        while (hosts[hosts] != hosts).any():
            hosts = hosts[hosts]
    kept = hosts[owners] == owners
    check_site_count(int(np.count_nonzero(kept)), max_sites)

    members: dict[int, list[int]] = {}
    for row, host in enumerate(hosts.tolist()):
        members.setdefault(host, []).append(row)
    notes = _snap_notes(listed, norms((snapped - listed.positions) @ cell))
    species = _merged_species(cell, listed, members, notes)
    labels = {
        host: tuple(dict.fromkeys(listed.labels[row] for row in rows))
        for host, rows in members.items()
    }
    site_hosts = owners[kept].tolist()
    return Expansion(
        positions=images[kept],
        species=tuple(species[host] for host in site_hosts),
        labels=tuple(labels[host] for host in site_hosts),
        multiplicities=np.bincount(owners).tolist(),
        leaders=owners[kept].searchsorted(list(members)),
        operation_count=len(operations),
        notes=notes,
        charges=tuple([listed.charges[host] for host in site_hosts]) if any(listed.charges) else (),
    )


def filled_structure(
    cell: Floats,
    sites: Expansion,
    source: str,
    declared: DeclaredSymmetry | None,
    notes: list[Note],
) -> Structure:
    structure = Structure(
        cell,
        sites.positions,
        sites.species,
        sites.labels,
        source=source,
        declared=declared,
        notes=tuple(notes),
        charges=sites.charges,
    )
    overlaps = overlap_notes(structure, structure.cell, sites.leaders)
    return replace(structure, notes=(*notes, *overlaps)) if overlaps else structure


def _images(positions: Floats, operations: Floats) -> Floats:
    """(sites, operations, 3)."""
    turned = positions.dot(operations[:, :3, :3].reshape(-1, 3).T)
    images: Floats = turned.reshape(len(positions), -1, 3) + operations[:, :3, 3]
    return images


def _snap(cell: Floats, positions: Floats, operations: Floats) -> tuple[Floats, Floats]:
    """The sites on their special positions, and their images."""
    # The mean of a site's nearby images lies on their special position. Moving there can bring
    # further images into reach, hence the repeats.
    images = _images(positions, operations)
    for _ in range(60):
        steps = (images - positions[:, None]).reshape(-1, 3)
        steps -= np.rint(steps)
        near = norms(steps.dot(cell)) < 2 * SNAP_DISTANCE
        if np.abs(steps[near]).max() < 1e-14:
            break
        weights = near.reshape(len(positions), 1, -1).astype(float)
        moves = (weights @ steps.reshape(images.shape))[:, 0] / weights.sum(axis=2)
        if np.abs(moves).max() < 1e-14:
            break
        positions = positions + moves
        images = _images(positions, operations)
    return positions, images


def _distinct_images(images: Floats) -> tuple[Floats, Ints]:
    owners = np.arange(len(images)).repeat(images.shape[1])
    images = images.reshape(-1, 3)
    # The odd shift keeps round coordinates away from the edges of the grid.
    grid = np.floor(images * 65536 + 0.371_937_1).astype(np.int64) & 0xFFFF
    keys = grid.dot((1, 1 << 16, 1 << 32)) + (owners << 48)
    first = first_places(keys.tolist())
    return wrap(images[first]), owners[first]


def _snap_notes(listed: ListedSites, moved: Floats) -> list[Note]:
    far = (moved > _MORE_THAN_ROUNDING).nonzero()[0].tolist()
    names = some([f"{listed.labels[row]} ({moved[row]:.3f} Å)" for row in far])
    return [Note("site-snapped", f"Moved onto a special position: {names}.")] if names else []


def _merged_species(
    cell: Floats, listed: ListedSites, members: dict[int, list[int]], notes: list[Note]
) -> dict[int, Species]:
    species = {}
    repeats, crowded = [], []
    for host, rows in members.items():
        counted: list[int] = []
        for row in rows:
            if any(_repeats(cell, listed, row, earlier) for earlier in counted):
                repeats.append(listed.labels[row])
            else:
                counted.append(row)
        amounts = [amount for row in counted for amount in listed.amounts[row]]
        species[host] = mixture(amounts)
        if len(counted) > 1 and sum(amount for _, amount in amounts) > OCCUPANCY_NOISE:
            crowded.append(" with ".join(listed.labels[row] for row in counted))
    if repeats:
        message = f"Listed although already generated, and counted once: {some(repeats)}."
        notes.append(Note("repeated-sites", message))
    if crowded:
        message = f"Atoms overlap on one site, with occupancies above 1 in sum: {some(crowded)}."
        notes.append(Note("overlap", message))
    return species


def _repeats(cell: Floats, listed: ListedSites, row: int, earlier: int) -> bool:
    """Whether a row restates an earlier one, rather than sharing its site as Fe2+ with Fe3+."""
    if listed.amounts[row] != listed.amounts[earlier]:
        return False
    step = listed.positions[row] - listed.positions[earlier]
    is_image = np.linalg.norm(step @ cell) > SNAP_DISTANCE
    return bool(is_image or 2 * sum(amount for _, amount in listed.amounts[row]) > OCCUPANCY_NOISE)
