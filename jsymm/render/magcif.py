"""A structure with moments as a magCIF."""

import re

from jsymm.arrays import Floats, inverse, unit
from jsymm.structure.geometry import cell_parameters, volume
from jsymm.structure.structure import Structure

_OPERATIONS = """
loop_
_space_group_symop_magn_operation.id
_space_group_symop_magn_operation.xyz
1 x,y,z,+1

loop_
_space_group_symop_magn_centering.id
_space_group_symop_magn_centering.xyz
1 x,y,z,+1
"""
_SITE_TAGS = ("label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy")
_MOMENT_TAGS = ("label", "crystalaxis_x", "crystalaxis_y", "crystalaxis_z")


def magcif(structure: Structure, moments: Floats, group: str) -> str:
    """Every site is listed, in P1, so that no reader has to apply operations to the moments."""
    # A CIF's cell is right-handed. Reversing all three vectors changes no atom and no moment.
    hand = 1 if volume(structure.cell) > 0 else -1
    cell, positions = hand * structure.cell, hand * structure.positions
    lengths, angles = cell_parameters(cell)
    components = moments @ inverse(unit(cell))

    def row(values: Floats) -> str:
        return " ".join(f"{x:.10f}" for x in values.round(10) + 0.0)

    lines = [
        "#\\#CIF_2.0",
        f"# jsymm-magcif 1. The moments have the magnetic group {group} (BNS).",
        f"data_{re.sub(r'[^A-Za-z0-9]', '_', structure.formula)}",
        "_space_group_magn.number_BNS 1.1",
        '_space_group_magn.name_BNS "P 1"',
        *(f"_cell_length_{name} {x:.10f}" for name, x in zip("abc", lengths, strict=True)),
        *(
            f"_cell_angle_{n} {x:.10f}"
            for n, x in zip(("alpha", "beta", "gamma"), angles, strict=True)
        ),
        _OPERATIONS,
        "loop_",
        *(f"_atom_site_{tag}" for tag in _SITE_TAGS),
    ]
    listed = []
    for site, label in enumerate(structure.labels):
        for k, (element, occupancy) in enumerate(structure.species[site]):
            name = f"{element}_{label}" if k else label
            lines.append(f"{name} {element} {row(positions[site])} {occupancy:.6g}")
            listed += [f"{name} {row(components[site])}"] if moments[site].any() else []
    lines += ["", "loop_", *(f"_atom_site_moment.{tag}" for tag in _MOMENT_TAGS), *listed]
    return "\n".join(lines) + "\n"
