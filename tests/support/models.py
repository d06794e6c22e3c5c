"""Random allowed models, and their energies by magnopy."""

import numpy as np
from scipy.spatial.transform import Rotation

import jsymm


def random_model(result, rng, terms=("anisotropy",), symmetric=True, spin=1.5, unit="meV"):
    model = jsymm.SpinModel(result, spin, unit)
    for number, orbit in enumerate(result.orbits):
        values = {name: rng.normal() for name in orbit.parameters if symmetric or name[0] == "D"}
        model.set_exchange(number, **values | ({} if symmetric else {"J": rng.normal()}))
    for orbit in model.site_orbits:
        names = [name for term in terms for name in orbit.parameters(term)]
        model.set_site(orbit.sites[0], **{name: rng.normal() / 5 for name in names})
    for number, orbit in enumerate(result.cluster_orbits):
        names = {*orbit.isotropic.parameters, *(orbit.parameters if symmetric else ())}
        model.set_cluster(number, **{name: rng.normal() / 20 for name in sorted(names)})
    return model


def exported_hamiltonian(model):
    names = {}
    exec(model.export("magnopy", state=False), names)
    return names["spinham"]


def magnopy_energies(hamiltonian, states):
    """Each state has a row for each atom; magnopy takes only those that some term acts on."""
    import magnopy

    used, energy = np.array(hamiltonian.map_to_all), magnopy.Energy(hamiltonian)
    return [energy.E_0(np.reshape(directions, (-1, 3))[used]) for directions in states]


def block_energy(hamiltonian, directions):
    """For directions (n1, n2, n3, atoms, 3). magnopy lists a supercell with n1 running fastest."""
    import magnopy

    supercell = magnopy.make_supercell(hamiltonian, directions.shape[:3])
    return magnopy_energies(supercell, [directions.transpose(2, 1, 0, 3, 4)])[0]


def listed_energy(model, state, field=None):
    """The energy per spin of a report's `ground_state`, from the spins that it lists."""
    terms, spiral = model.terms(field), state["spiral"]
    cell, places, directions = (np.array(state[key]) for key in ("cell", "positions", "directions"))
    multiples = np.arange(1, 100)[:, None, None] * (terms.cell @ np.linalg.inv(cell))
    shape = 1 + (np.abs(multiples - np.rint(multiples)).max(axis=2) < 1e-6).argmax(axis=0)
    spins = np.empty((*shape, len(terms.spins), 3))
    for *home, site in np.ndindex(spins.shape[:4]):
        steps = ((terms.positions[site] + home) @ terms.cell - places) @ np.linalg.inv(cell)
        (listed,) = np.flatnonzero(np.abs(steps - np.rint(steps)).max(axis=1) < 1e-4)
        angle = np.rint(steps[listed]) @ cell @ spiral["wavevector"] if spiral else 0
        turn = Rotation.from_rotvec(angle * np.array(spiral["axis"] if spiral else [0, 0, 1]))
        spins[(*home, site)] = turn.apply(directions[listed])
    turning = (terms.cell @ spiral["wavevector"] / (2 * np.pi), spiral["axis"]) if spiral else ()
    return terms.energy(spins, *turning) / (spins.size / 3)
