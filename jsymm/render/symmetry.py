"""A structure's cell, sites and operations, as tables."""

from jsymm.algebra.sums import summands
from jsymm.analysis.survey import Survey
from jsymm.errors import printable
from jsymm.files import Json, as_json, json_entries
from jsymm.render import content, mathml
from jsymm.render.report import site_entries
from jsymm.render.text import table
from jsymm.structure.elements import formula_text
from jsymm.structure.geometry import cell_parameters
from jsymm.symmetry.operations import user_operations

SITE_HEADER = ("Site", "In the file", "Species", "Equivalent to", "x", "y", "z")


def cell_line(found: Survey) -> str:
    (a, b, c), (alpha, beta, gamma) = cell_parameters(found.structure.cell)
    return (
        f"a, b, c = {a:.4f}, {b:.4f}, {c:.4f} Å; α, β, γ = {alpha:.3f}°, {beta:.3f}°, {gamma:.3f}°"
    )


def site_rows(found: Survey) -> list[list[str]]:
    structure, unfolding = found.structure, found.symmetry.unfolding
    leaders = unfolding.copies[found.symmetry.site_orbits[unfolding.classes], 0]
    return [
        [
            label,
            printable(" ".join(structure.file_labels[k])),
            formula_text(dict(structure.species[k])),
            structure.labels[leaders[k]],
            *(content.decimal(x, 5) for x in structure.positions[k]),
        ]
        for k, label in enumerate(structure.labels)
    ]


def centring_line(found: Survey) -> str:
    shifts = user_operations(found.symmetry)[1]
    return (
        "Each combines with the translations " + ", ".join(map(content.vector_text, shifts)) + "."
    )


def survey_text(found: Survey) -> str:
    operations = [[each.triplet, each.name] for each in user_operations(found.symmetry)[0]]
    ladder = [
        [f"{tolerance:g}", *((g.symbol, str(g.number), str(g.order)) if g else ("none", "", ""))]
        for tolerance, g in found.ladder.items()
    ]
    lines = [printable(content.headline(found.structure, found.space_group)), cell_line(found), ""]
    lines += [*table([SITE_HEADER, *site_rows(found)], left=range(4)), ""]
    lines += table([("Operation", "Rotation"), *operations], left=(0, 1))
    lines += [centring_line(found)] if found.symmetry.unfolding.index > 1 else []
    lines += ["", *table([("Tolerance/Å", "Group", "No.", "Order"), *ladder], left=(0, 1))]
    return "\n".join(lines)


def survey_report(found: Survey) -> Json:
    operations, centring = user_operations(found.symmetry)
    frame = found.symmetry.frame
    return {
        "format": "jsymm-symmetry",
        "version": 1,
        **json_entries(found.structure, "source formula"),
        "frame": as_json(frame),
        "cell": (found.structure.cell @ frame.rotation.T).tolist(),
        "sites": site_entries(found.structure),
        "space_group": as_json(found.space_group),
        "operations": [
            {"xyz": each.triplet, "name": each.name, "rotation": as_json(each.cartesian.text)}
            for each in operations
        ],
        "translations": centring.tolist(),
        "tolerances": [
            as_json(group) if group else {"number": None, "tolerance": tolerance}
            for tolerance, group in found.ladder.items()
        ],
        "notes": as_json(found.notes),
    }


def operation_rows(found: Survey) -> list[list[str]]:
    """Name, triplet, and in the exact frame the rotation as MathML and the translation."""
    cell = found.structure.cell @ found.symmetry.frame.rotation.T
    return [
        [
            each.name,
            each.triplet,
            mathml.math(
                mathml.matrix([[summands([(x, ())]) for x in row] for row in each.cartesian.matrix])
            ),
            content.vector_text(each.translation @ cell),
        ]
        for each in user_operations(found.symmetry)[0]
    ]
