"""Small CIFs, written out from their parts."""

CUBIC = (5, 5, 5, 90, 90, 90)
HEXAGONAL = (3, 3, 5, 90, 90, 120)
ORTHORHOMBIC = (5.1, 6.2, 7.3, 90, 90, 90)
_CELL = "length_a length_b length_c angle_alpha angle_beta angle_gamma"


def cif(cell, sites, head="", symbol=None, operations=(), extra=(), name="test"):
    """A site is a row of label, x, y, z, and then of the `extra` columns."""
    lines = [f"data_{name}", head]
    lines += [f"_cell_{tag} {value}" for tag, value in zip(_CELL.split(), cell, strict=True)]
    lines += [f"_symmetry_space_group_name_H-M '{symbol}'"] if symbol else []
    if operations:
        lines += ["loop_", "_symmetry_equiv_pos_as_xyz", *(f"'{each}'" for each in operations)]
    columns = ("label", "fract_x", "fract_y", "fract_z", *extra)
    return "\n".join([*lines, "loop_", *(f"_atom_site_{tag}" for tag in columns), *sites, ""])


RUTILE = cif(
    ("4.8734(2)", "4.8734(2)", 3.3099, "90.(0)", 90, 90),
    ["Mn1 0 0 0 ?", "F1 0.305(2) 0.305(2) 0 ."],
    "_chemical_formula_sum 'F2 Mn'",
    "P 42/m n m",
    extra=["occupancy"],
)
