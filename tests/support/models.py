"""Random allowed models, and their energies by magnopy."""

import numpy as np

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
    exec(model.export("magnopy"), names)
    return names["spinham"]


def magnopy_energy(hamiltonian, directions):
    """`directions` has a row for each atom; magnopy takes only those that some term acts on."""
    import magnopy

    used = np.array(hamiltonian.map_to_all)
    return magnopy.Energy(hamiltonian).E_0(np.reshape(directions, (-1, 3))[used])


def block_energy(hamiltonian, directions):
    """For directions (n1, n2, n3, atoms, 3). magnopy lists a supercell with n1 running fastest."""
    import magnopy

    supercell = magnopy.make_supercell(hamiltonian, directions.shape[:3])
    return magnopy_energy(supercell, directions.transpose(2, 1, 0, 3, 4))
