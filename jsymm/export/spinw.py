"""A MATLAB script that defines `sw`, for SpinW 4.

SpinW has no cell but the one with a along x and b in the xy plane, so the model is turned. Its own
search for bonds fails in acute cells and on split sites, so the script lists the bonds itself.
"""

import numpy as np

from jsymm.export.numbers import matrix, row
from jsymm.export.start import Start, start_of
from jsymm.magnetism.states.ground import LowestState
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.structure.geometry import cell_parameters

_OPENING = """\
% H = sum over bonds, each once, of Si.J.Sj, plus S.A.S on each site.
% Spins have length S and energies are in meV. The frame is SpinW's: a along x, b in the xy plane.
% A vector v of the input's frame is {turn} * v here.
sw = spinw;"""
_UNKNOWN_ION = """\
% The input gives no charge for {elements}. For neutron form factors, put the ion in each label,
% as in 'label', '{label} M{element}2' for {element}2+."""
_ASSIGNMENT = """\
% SpinW may move an atom by a whole cell. The offsets of its bonds then follow.
% Do not call gencoupling: it would erase this list.
moved = round(positions - sw.matom.r');
count = size(bonds, 1);
coupling = sw.coupling;
coupling.dl = int32((bonds(:, 3:5) + moved(bonds(:, 2), :) - moved(bonds(:, 1), :))');
coupling.atom1 = int32(bonds(:, 1)');
coupling.atom2 = int32(bonds(:, 2)');
coupling.idx = int32(1:count);
coupling.mat_idx = int32(zeros(3, count));
coupling.type = int32(zeros(3, count));
coupling.sym = int32(zeros(3, count));
coupling.nsym = int32(0);
sw.coupling = coupling;
for k = 1:count
    label = sprintf('J%d', k);
    sw.addmatrix('label', label, 'value', reshape(bonds(k, 6:14), 3, 3)');
    sw.addcoupling('mat', label, 'bond', k);
end"""
_BIQUADRATIC = """\
% SpinW's spin waves take a biquadratic value Q as Q/2 (Si.Sj)^2, so each value here is 2B.
% sw.energy does not treat these terms rightly."""


def script(terms: Hamiltonian, state: LowestState | None) -> str:
    terms = terms.normalised()
    turn = terms.standard_frame()
    start = state and start_of(state, terms, turn)
    terms = terms.turned(turn)
    lengths, angles = cell_parameters(terms.cell)
    lines = [_OPENING.format(turn=matrix(turn))]
    lines += [f"sw.genlattice('lat_const', [{row(lengths)}], 'angled', [{row(angles)}]);"]
    lines += ["positions = [", *map(row, terms.positions), "];", *_atoms(terms)]

    bonds, exchanges, biquadratic = terms.with_biquadratic()
    if len(bonds) == 1 and biquadratic.any():
        # SpinW's intmatrix fails if its only bond has two matrices, so B gets a row of its own.
        bonds, exchanges = np.vstack([bonds, bonds]), np.concatenate([exchanges, 0 * exchanges])
        biquadratic = np.append(0.0, biquadratic)
    if len(bonds):
        lines += ["", "% i, j, the cell of j, and J row by row.", "bonds = ["]
        lines += [
            f"{i + 1} {j + 1} {' '.join(map(str, offset))} {row(exchange.ravel())}"
            for (i, j, *offset), exchange in zip(bonds.tolist(), exchanges, strict=True)
        ]
        lines += ["];", _ASSIGNMENT]
    lines += [_BIQUADRATIC] if biquadratic.any() else []
    for k in (np.flatnonzero(biquadratic) + 1).tolist():
        lines.append(f"sw.addmatrix('label', 'B{k}', 'value', {row([2 * biquadratic[k - 1]])});")
        lines.append(f"sw.addcoupling('mat', 'B{k}', 'bond', {k}, 'type', 'biquadratic');")
    for name, method, tensors, default in (
        ("A", "addaniso", terms.anisotropy, 0),
        ("g", "addg", terms.g, 2),
    ):
        if np.abs(tensors - default * np.eye(3)).max() > 1e-14 * default:
            for k, tensor in enumerate(tensors, start=1):
                lines.append(f"sw.addmatrix('label', '{name}{k}', 'value', {matrix(tensor)});")
                lines.append(f"sw.{method}('{name}{k}', {k});")
    if terms.field.any():
        lines.append("% SpinW's spins line up with its field, so this is minus the model's.")
        lines.append(f"sw.field([{row(-terms.field)}]);")
    return "\n".join(lines + (_state(terms, start) if start else [])) + "\n"


def _state(terms: Hamiltonian, start: Start) -> list[str]:
    spins = start.first_axis_fastest * np.resize(terms.spins, start.directions.size // 3)[:, None]
    mode = f"'direct', 'nExt', [{' '.join(map(str, start.shape))}], 'k', [0 0 0]"
    if start.k is not None:
        mode = f"'helical', 'k', [{row(start.k)}], 'n', [{row(start.axis)}]"
    return [
        "",
        "% The spins of the magnetic cell, with the cells along a running fastest.",
        "assert(~any(any(round(positions - sw.matom.r'))), 'SpinW moved an atom to another "
        "cell.');",
        *["spins = [", *map(row, spins), "];"],
        f"sw.genmagstr('mode', {mode}, 'S', spins');",
    ]


def _atoms(terms: Hamiltonian) -> list[str]:
    """SpinW takes the last word of a label for the ion, and any number in it for the charge."""
    lines = []
    if unknown := [k for k, (_, charge) in enumerate(terms.ions) if charge is None]:
        elements = ", ".join(dict.fromkeys(terms.ions[k][0] for k in unknown))
        first = {"label": terms.labels[unknown[0]], "element": terms.ions[unknown[0]][0]}
        lines.append(_UNKNOWN_ION.format(elements=elements, **first))
    atoms = zip(terms.spins, terms.labels, terms.ions, strict=True)
    for k, (spin, label, (element, charge)) in enumerate(atoms, start=1):
        ion = element if charge is None else f"M{element}{charge}"
        lines.append(
            f"sw.addatom('r', positions({k}, :), 'S', {row([spin])}, 'label', '{label} {ion}');"
        )
    return lines
