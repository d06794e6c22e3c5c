"""A crystal in each format: by a library where one writes it, and else by the format's manual."""

import json

import numpy as np
from ase import Atoms
from ase.io import write
from ase.units import Bohr
from pymatgen.io.ase import AseAtomsAdaptor


def random_crystal(rng):
    """Triclinic, in the standard frame, with its atoms sorted by element and well apart."""
    cell = [*rng.uniform(6, 9, 3).round(3), *rng.uniform(75, 105, 3).round(2)]
    places = rng.permutation(np.indices((3, 3, 3)).reshape(3, -1).T)[:7]
    positions = (places + rng.uniform(0.3, 0.7, (7, 3))) / 3
    return Atoms("Fe2Co2O2F", cell=cell, scaled_positions=positions, pbc=True)


def by_ase(kind, **options):
    return lambda atoms, path: write(path, atoms, format=kind, **options)


def by_pymatgen(kind, **options):
    return lambda atoms, path: AseAtomsAdaptor.get_structure(atoms).to(
        str(path), fmt=kind, **options
    )


def lines(template, *columns):
    rows = zip(*(np.reshape(column, (len(column), -1)).tolist() for column in columns), strict=True)
    return "".join(template.format(*(x for part in row for x in part)) + "\n" for row in rows)


def text(function):
    return lambda atoms, path: path.write_text(
        function(atoms, atoms.get_chemical_symbols(), atoms.get_scaled_positions())
    )


XYZ = " {:.9f} {:.9f} {:.9f}"
ORDER = {"Fe": 1, "Co": 2, "O": 3, "F": 4}


@text
def wannier90(atoms, names, scaled):
    cell, sites = (
        lines(XYZ, atoms.cell[:] / Bohr),
        f"begin atoms_frac\n{lines('{}' + XYZ, names, scaled)}end atoms_frac\n",
    )
    return f"begin unit_cell_cart\nbohr\n{cell}end unit_cell_cart\n" + sites


@text
def siesta(atoms, names, scaled):
    sites = lines(XYZ + " {}", atoms.positions / Bohr, [ORDER[name] for name in names])
    return (
        "%block ChemicalSpeciesLabel\n1 26 Fe_up\n2 27 Co\n3 8 O\n4 9 F\n%endblock "
        "ChemicalSpeciesLabel\n"
        f"LatticeConstant 2 Ang\n%block LatticeVectors\n{lines(XYZ, atoms.cell[:] / 2)}%endblock "
        "LatticeVectors\n"
        f"%block AtomicCoordinatesAndAtomicSpecies\n{sites}%endblock "
        "AtomicCoordinatesAndAtomicSpecies\n"
    )


def by_element(names, rows, head, template):
    chosen = {name: rows[np.array(names) == name] for name in ORDER}
    return "".join(
        head.format(name, len(own)) + lines(template, own) for name, own in chosen.items()
    )


@text
def abacus(atoms, names, scaled):
    sites = by_element(names, atoms.positions / Bohr / 2, "{}\n0.0\n{}\n", XYZ + " 1 1 1")
    return (
        f"ATOMIC_SPECIES\n{lines('{0} 1.0 {0}.upf', list(ORDER))}\nLATTICE_CONSTANT\n2.0\n\n"
        f"LATTICE_VECTORS\n{lines(XYZ, atoms.cell[:] / Bohr / 2)}\n"
        f"ATOMIC_POSITIONS\nCartesian\n{sites}"
    )


@text
def elk(atoms, names, scaled):
    sites = by_element(names, scaled, "'{}.in' : spfname\n{} : natoms\n", XYZ + " 0 0 0.1")
    cell = lines(XYZ, atoms.cell[:] / Bohr / 2)
    return f"scale\n 2.0\n\navec\n{cell}\natoms\n 4 : nspecies\n{sites}"


@text
def struct_out(atoms, names, scaled):
    sites = lines("{} {}" + XYZ, [ORDER[name] for name in names], atoms.numbers, scaled)
    return f"{lines(XYZ, atoms.cell[:])}{len(atoms)}\n{sites}"


@text
def siesta_xv(atoms, names, scaled):
    sites = lines(
        "{} {}" + XYZ + " 0 0 0", [ORDER[n] for n in names], atoms.numbers, atoms.positions / Bohr
    )
    return f"{lines(XYZ + ' 0 0 0', atoms.cell[:] / Bohr)}{len(atoms)}\n{sites}"


@text
def wout(atoms, names, scaled):
    sites = lines(" | {} 1" + XYZ + " |" + XYZ + " |", names, scaled, atoms.positions)
    return (
        f" Lattice Vectors (Ang)\n{lines(' a_1' + XYZ, atoms.cell[:])}"
        f" | Site Fractional Coordinate Cartesian Coordinate (Ang) |\n +---+\n{sites} *---*\n"
    )


@text
def optimade(atoms, names, scaled):
    attributes = {
        "lattice_vectors": atoms.cell[:].tolist(),
        "cartesian_site_positions": atoms.positions.tolist(),
        "species_at_sites": [f"kind{ORDER[name]}" for name in names],
        "species": [
            {"name": f"kind{k}", "chemical_symbols": [e], "concentration": [1]}
            for e, k in ORDER.items()
        ],
        "dimension_types": [1, 1, 1],
    }
    return json.dumps({"data": [{"id": "one", "type": "structures", "attributes": attributes}]})


@text
def outcar(atoms, names, scaled):
    return (
        f" vasp.6.4.2\n{lines('   TITEL  = PAW_PBE {} 06Sep2000', list(ORDER))}"
        " ions per type = 2 "
        "2 2 1\n"
        f" energy = *********\n direct lattice vectors\n"
        f"{lines(XYZ + ' 0 0 0', atoms.cell[:])}"
        f" POSITION    TOTAL-FORCE (eV/Angst)\n ---\n"
        f"{lines(XYZ + ' ***** 0 0', atoms.positions)} "
        "---\n"
    )


@text
def vasprun(atoms, names, scaled):
    basis, positions = (lines(f"<v>{XYZ}</v>", rows) for rows in (atoms.cell[:], scaled))
    return (
        f'<modeling>\n<array name="atoms">\n{lines("<rc><c>{} </c><c>1</c></rc>", names)}</array>\n'
        f'<structure>\n<varray name="basis">\n{basis}</varray>\n'
        f'<varray name="positions">\n{positions}'
        '</varray>\n</structure>\n<varray name="forces">\n<v> ****'
    )


@text
def pw_output(atoms, names, scaled):
    cell = lines("   a({}) = (" + XYZ + " )", [1, 2, 3], atoms.cell[:] / Bohr / 8)
    sites = lines(
        "   {0} {1} tau( {0}) = ({2:.9f} {3:.9f} {4:.9f} )",
        range(1, 8),
        names,
        atoms.positions / Bohr / 8,
    )
    return (
        "     Program PWSCF v.6.7\n     lattice parameter (alat)  = 8.0000  a.u.\n"
        "     number of atoms/cell      = 7\n     celldm(1)=   8.000000\n"
        f"     crystal axes: (cart. coord. in units of alat)\n{cell}\n"
        f"     site n.     atom                  positions (alat units)\n{sites}\n"
    )


POTENTIALS = {name: f"{name}.upf" for name in ORDER}
OWN = {
    "ase.cif": by_ase("cif"),
    "pymatgen.cif": by_pymatgen("cif"),
    "pymatgen.mcif": by_pymatgen("mcif"),
    "POSCAR": by_ase("vasp"),
    "pymatgen.vasp": by_pymatgen("poscar"),
    "XDATCAR": by_ase("vasp-xdatcar"),
    "OUTCAR": outcar,
    "vasprun.xml": vasprun,
    "a.extxyz": by_ase("extxyz"),
    "a.pwi": by_ase("espresso-in", pseudopotentials=POTENTIALS),
    "a.pwo": pw_output,
    "ase.res": by_ase("res"),
    "pymatgen.res": by_pymatgen("res"),
    "a.pdb": by_ase("proteindatabank"),
    "a.struct": by_ase("struct"),
    "a.win": wannier90,
    "a.fdf": siesta,
    "STRU": abacus,
    "a.cell": by_ase("castep-cell"),
    "geometry.in": by_ase("aims"),
    "a.abi": by_ase("abinit-in"),
    "ase.json": by_ase("json"),
    "pymatgen.json": by_pymatgen("json"),
    "optimade.json": optimade,
}
THROUGH_ASE = {
    "ase.xsf": by_ase("xsf"),
    "pymatgen.xsf": by_pymatgen("xsf"),
    "a.gen": by_ase("gen"),
    "a.magres": by_ase("magres"),
    "a.geom": by_ase("castep-geom"),
    "a.wout": wout,
    "a.XV": siesta_xv,
    "a.STRUCT_OUT": struct_out,
    "GEOMETRY.OUT": elk,
    "fort.34": by_ase("crystal"),
    "a.car": by_ase("dmol-car"),
    "a.cfg": by_ase("cfg"),
    "a.con": by_ase("eon"),
    "a.traj": by_ase("traj"),
    "a.db": by_ase("db"),
}
