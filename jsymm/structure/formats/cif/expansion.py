"""Fill the cell: snap listed sites to special positions, apply the operations, merge repeats."""

from typing import Any, NamedTuple

import numpy as np

from jsymm.arrays import Floats, Ints, first_places, largest, nearest_integers, norms
from jsymm.errors import JsymmError, Note, some
from jsymm.structure.elements import Species, mixture
from jsymm.structure.formats.cif.sites import OCCUPANCY_NOISE, ListedSites
from jsymm.structure.geometry import close_pairs, wrap
from jsymm.structure.overlap import OVERLAP_DISTANCE, with_overlap_note
from jsymm.structure.structure import Structure, check_site_count

SNAP_DISTANCE = 0.05
_MORE_THAN_ROUNDING = 0.01
_GRID_WEIGHTS = np.array([1, 1 << 16, 1 << 32])


class Expansion(NamedTuple):
    positions: Floats
    species: tuple[Species, ...]
    labels: tuple[tuple[str, ...], ...]
    multiplicities: list[int]  # of each listed site
    leaders: Ints  # one site of each set of equivalent ones
    operation_count: int
    notes: list[Note]
    charges: tuple[int | None, ...]
    may_overlap: bool


def expand(cell: Floats, listed: ListedSites, operations: Floats, max_sites: int) -> Expansion:
    """Each listed site in turn, under the operations (n, 4, 4) in their order."""
    if not largest(np.abs(listed.positions)) < 1e6:
        raise JsymmError("a fractional coordinate is above a million. Correct it.", "bad-number")
    snapped, images, owners = _images_in_batches(cell, listed.positions, operations, max_sites)
    notes = _snap_notes(cell, listed, snapped)
    multiplicities = np.bincount(owners).tolist()
    members = {row: [row] for row in range(len(snapped))}
    # Usually each listed site finds only itself. The margin is for a cell that fits only roughly.
    rows, found, distances = close_pairs(cell, snapped, images, 1.1 * OVERLAP_DISTANCE)
    if may_overlap := len(rows) > len(snapped):
        same = distances <= SNAP_DISTANCE
        members = _sharing_rows(len(snapped), rows[same], owners[found[same]])
        images = images[np.array([row in members for row in range(len(snapped))])[owners]]
    check_site_count(len(images), max_sites)

    species: list[Species] = []
    labels: list[tuple[str, ...]] = []
    leaders, charges = [], []
    for host, mixed in _merged_species(cell, listed, members, notes).items():
        count = multiplicities[host]
        leaders.append(len(species))
        species += [mixed] * count
        labels += [tuple({listed.labels[row]: None for row in members[host]})] * count
        charges += [*listed.charges[host : host + 1]] * count
    return Expansion(
        images,
        tuple(species),
        tuple(labels),
        multiplicities,
        np.array(leaders),
        len(operations),
        notes,
        tuple(charges) if any(listed.charges) else (),
        may_overlap,
    )


def _images_in_batches(
    cell: Floats, positions: Floats, operations: Floats, max_sites: int
) -> tuple[Floats, Floats, Ints]:
    """The snapped sites, their distinct images, and the site of each image."""
    parts, count = [], 0
    step = max(1, min(10_000, 200_000 // len(operations)))
    for start in range(0, len(positions), step):
        snapped, images = _snap(cell, positions[start : start + step], operations)
        images, owners = _distinct_images(images, len(operations))
        # Rows that share sites are merged later; this only stops a hopeless case early.
        check_site_count((count := count + len(images)) // 50, max_sites)
        if len(positions) <= step:
            return snapped, images, owners
        parts.append((snapped, images, owners + start))
    snapped, images, owners = map(np.concatenate, zip(*parts, strict=True))
    return snapped, images, owners


def _sharing_rows(count: int, rows: Ints, coinciding: Ints) -> dict[int, list[int]]:
    """The listed sites on each position, under the first of them."""
    hosts = np.arange(count)
    np.minimum.at(hosts, rows, coinciding)
    while (hosts[hosts] != hosts).any():
        hosts = hosts[hosts]
    members: dict[int, list[int]] = {}
    for row, host in enumerate(hosts.tolist()):
        members.setdefault(host, []).append(row)
    return members


def filled_structure(cell: Floats, sites: Expansion, **known: Any) -> Structure:
    """The structure of these sites. `known` holds its further fields."""
    structure = Structure(
        cell, sites.positions, sites.species, sites.labels, charges=sites.charges, **known
    )
    return (
        with_overlap_note(structure, structure.cell, sites.leaders)
        if sites.may_overlap
        else structure
    )


def _snap(cell: Floats, positions: Floats, operations: Floats) -> tuple[Floats, Floats]:
    """The sites on their special positions, and their images (sites × operations, 3)."""
    turns, shifts = operations[:, :3, :3].reshape(-1, 3).T, operations[:, :3, 3].ravel()
    # The mean of a site's nearby images lies on their special position. Moving there can bring
    # further images into reach, hence the repeats.
    for repeats_left in range(60, -1, -1):
        images = (positions.dot(turns) + shifts).reshape(-1, 3)
        steps = images - positions.repeat(len(operations), 0)
        steps -= np.rint(steps)
        distances = norms(steps.dot(cell))
        near = distances < 2 * SNAP_DISTANCE
        if not repeats_left or largest(distances[near]) < 1e-14:
            break
        weights = near.reshape(len(positions), 1, -1).astype(float)
        moves = (weights @ steps.reshape(len(positions), -1, 3))[:, 0] / weights.sum(axis=2)
        if largest(np.abs(moves)) < 1e-14:
            break
        positions = positions + moves
    return positions, images


def _distinct_images(images: Floats, per_site: int) -> tuple[Floats, Ints]:
    owners = np.arange(len(images)) // per_site
    # The odd shift keeps round coordinates away from the edges of the grid.
    grid = nearest_integers(images * 65536.0 - 0.128_062_9) & 0xFFFF
    first = first_places(grid.dot(_GRID_WEIGHTS) + (owners << 48))
    return wrap(images.take(first, 0)), owners.take(first)


def _snap_notes(cell: Floats, listed: ListedSites, snapped: Floats) -> list[Note]:
    if snapped.tobytes() == listed.positions.tobytes():
        return []
    moved = norms((snapped - listed.positions).dot(cell))
    far = (moved > _MORE_THAN_ROUNDING).nonzero()[0].tolist()
    names = some([f"{listed.labels[row]} ({moved[row]:.3f} Å)" for row in far])
    return [Note("site-snapped", f"Moved onto a special position: {names}.")] if names else []


def _merged_species(
    cell: Floats, listed: ListedSites, members: dict[int, list[int]], notes: list[Note]
) -> dict[int, Species]:
    species = {}
    repeats, crowded = [], []
    for host, rows in members.items():
        counted, amounts = [host], listed.amounts[host]
        for row in rows[1:]:
            if any(_repeats(cell, listed, row, earlier) for earlier in counted):
                repeats.append(listed.labels[row])
            else:
                counted.append(row)
                amounts = amounts + listed.amounts[row]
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
