"""A Julia script that defines `cryst` and `sys`, for Sunny.jl 0.9.

Group 1 stops Sunny from spreading or reordering anything, so every bond is set on its own.
"""

import json

import numpy as np

from jsymm.errors import JsymmError
from jsymm.export.numbers import matrix, row
from jsymm.export.start import Start, start_of
from jsymm.magnetism.states.ground import LowestState
from jsymm.model.hamiltonian import Hamiltonian
from jsymm.tensors import stevens

_OPENING = """\
# H = sum over bonds, each once, of Si.J.Sj, plus single-ion terms with a plus sign.
# Spins are classical and have length s, energies are in meV, and the frame is that of the input.
using Sunny
"""
_CRYSTAL = """\
cryst = Crystal(latvecs, positions, 1; types)
# Sunny may move an atom by a whole cell. The offsets of its bonds then follow.
moved = [round.(Int, positions[i] - cryst.positions[i]) for i in eachindex(positions)]
@assert cryst.types == types && isapprox(cryst.latvecs, latvecs)
bond(i, j, n) = Bond(i, j, n + moved[j] - moved[i])"""


_STATE = """\
]
for (cell, i, spin) in spins
    set_dipole!(magnetic_sys, spin, (mod1.(cell + moved[i], {0})..., i))
end"""
_SPIRAL = """\
# The state is a spiral: SpinWaveTheorySpiral(magnetic_sys; k, axis, measure) gives its spin waves.
@assert all(iszero, moved)
k, axis = [{}], [{}]"""


def _state(start: Start) -> list[str]:
    lines = ["", f"magnetic_sys = repeat_periodically(sys, {start.shape})", "spins = ["]
    lines += [
        f"    ([{a + 1}, {b + 1}, {c + 1}], {i + 1}, [{row(start.directions[a, b, c, i], ', ')}]),"
        for a, b, c, i in np.ndindex(start.directions.shape[:4])
    ]
    lines.append(_STATE.format(list(start.shape)))
    if start.k is not None:
        lines.append(_SPIRAL.format(row(start.k, ", "), row(start.axis, ", ")))
    return lines


def script(terms: Hamiltonian, state: LowestState | None) -> str:
    if any(2 * spin != round(2 * spin) for spin in terms.spins.tolist()):
        raise JsymmError(
            "Sunny takes only spins that are multiples of 1/2. Make the model with such a --spin.",
            "cannot-export",
        )
    terms = terms.normalised()
    lines = [_OPENING, f"latvecs = {matrix(terms.cell.T)}", "positions = ["]
    lines += [f"    [{row(position, ', ')}]," for position in terms.positions]
    lines += ["]", f"types = {json.dumps(terms.labels)}", _CRYSTAL, "moments = ["]
    lines += [
        f"    {k} => Moment(s={row([spin])}, g={matrix(g)}),"
        for k, (spin, g) in enumerate(zip(terms.spins, terms.g, strict=True), start=1)
    ]
    lines += ["]", "sys = System(cryst, moments, :dipole_uncorrected)", ""]
    bonds, exchanges, biquadratic = terms.with_biquadratic()
    lines += [
        f"set_exchange!(sys, {matrix(exchange)}, bond({i + 1}, {j + 1}, {offset})"
        + (f"; biquad={row([b])})" if b else ")")
        for (i, j, *offset), exchange, b in zip(bonds.tolist(), exchanges, biquadratic, strict=True)
    ]
    if terms.field.any():
        lines += ["", f"set_field!(sys, [{row(terms.field, ', ')}] * Units(:meV, :angstrom).T)"]
    coefficients = {2: stevens.from_quadratic(terms.anisotropy), **terms.stevens}
    single_ion = []
    for site in range(len(terms.spins)):
        operators = [
            f"({row([value])}) * O[{rank},{q}]"
            for rank, rows in coefficients.items()
            for q, value in zip(stevens.orders(rank), rows[site], strict=True)
            if abs(value) > 1e-14 * abs(rows[site]).max()
        ]
        if operators:
            single_ion.append(f"set_onsite_coupling!(sys, {' + '.join(operators)}, {site + 1})")
    lines += ["", "O = stevens_matrices(Inf)", *single_ion] if single_ion else []
    return "\n".join(lines + (_state(start_of(state, terms)) if state else [])) + "\n"
