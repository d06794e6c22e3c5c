"""A MATLAB script that defines `sw`, for SpinW 4.

SpinW has no cell but the one with a along x and b in the xy plane, and it chooses the direction of
each bond itself. So the model is turned, and the script looks each bond up.
"""

import numpy as np

from jsymm.model.export.numbers import matrix, row
from jsymm.model.terms import Terms
from jsymm.structure.geometry import cell_parameters

_OPENING = """\
% H = sum over bonds, each once, of Si.J.Sj, plus S.A.S on each site.
% Spins have length S and energies are in meV. The frame is SpinW's: a along x, b in the xy plane.
% A vector v of the input's frame is {turn} * v here.
sw = spinw;"""
_ASSIGNMENT = """\
% SpinW may move an atom by a whole cell. The offsets of its bonds then follow.
moved = round(positions - sw.matom.r');
listed = double([sw.coupling.atom1; sw.coupling.atom2; sw.coupling.dl])';
for k = 1:size(bonds, 1)
    i = bonds(k, 1);
    j = bonds(k, 2);
    n = bonds(k, 3:5) + moved(j, :) - moved(i, :);
    J = reshape(bonds(k, 6:14), 3, 3)';
    place = find(ismember(listed, [i j n], 'rows'));
    if isempty(place)
        place = find(ismember(listed, [j i -n], 'rows'));
        J = J';
    end
    assert(numel(place) == 1, 'SpinW does not list bond %d.', k);
    shell = sw.coupling.idx(place);
    label = sprintf('J%d', k);
    sw.addmatrix('label', label, 'value', J);
    sw.addcoupling('mat', label, 'bond', double(shell), ...
        'subIdx', nnz(sw.coupling.idx(1:place) == shell));
end"""


def script(terms: Terms) -> str:
    terms = terms.normalised()
    turn = np.linalg.solve(np.linalg.cholesky(terms.cell @ terms.cell.T), terms.cell).astype(float)
    terms = terms.turned(turn)
    lengths, angles = cell_parameters(terms.cell)
    lines = [_OPENING.format(turn=matrix(turn))]
    lines += [f"sw.genlattice('lat_const', [{row(lengths)}], 'angled', [{row(angles)}]);"]
    lines += ["positions = [", *map(row, terms.positions), "];"]
    lines += [
        f"sw.addatom('r', positions({k}, :), 'S', {row([spin])}, 'label', '{label}');"
        for k, (spin, label) in enumerate(zip(terms.spins, terms.labels, strict=True), start=1)
    ]
    # SpinW refuses a reach within which it finds no bond.
    reach = (terms.longest_bond or min(lengths)) + 0.01
    lines += [f"sw.gencoupling('maxDistance', {reach:.4f}, 'forceNoSym', true);", ""]
    lines += ["% i, j, the cell of j, and J row by row.", "bonds = ["]
    lines += [
        f"{i + 1} {j + 1} {' '.join(map(str, offset))} {row(exchange.ravel())}"
        for (i, j, *offset), exchange in zip(terms.bonds.tolist(), terms.exchange, strict=True)
    ]
    lines += ["];", _ASSIGNMENT]
    for name, method, tensors, default in (
        ("A", "addaniso", terms.anisotropy, 0),
        ("g", "addg", terms.g, 2),
    ):
        if np.abs(tensors - default * np.eye(3)).max() > 1e-14 * default:
            for k, tensor in enumerate(tensors, start=1):
                lines.append(f"sw.addmatrix('label', '{name}{k}', 'value', {matrix(tensor)});")
                lines.append(f"sw.{method}('{name}{k}', {k});")
    return "\n".join(lines) + "\n"
