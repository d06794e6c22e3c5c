"""The printed layouts of the paper."""

from collections.abc import Iterable, Mapping, Sequence

from jsymm.arrays import Floats
from jsymm.classic.site import AtomicSite, vector_text
from jsymm.classic.tensor import ExchangeTensor


def stabilizer(title: str, elements: Mapping[int, bool]) -> str:
    names = "  ".join(f"g_{k}{'*' if flips else ''}" for k, flips in elements.items())
    return f"Stabilizer subgroup of {title}:\nelements marked with * flip the bond\n\n{names}"


def geometry(title: str, atoms: Iterable[AtomicSite], vector: Floats, length: float) -> str:
    lines = [f"Geometry of {title}:", ""]
    lines.append("Atom   Cell coord \t Cartesian position, A \t\t Scaled position")
    lines += [
        f"{atom} \t {vector_text(atom.Cart_position)} \t {vector_text(atom.scaled_position)}"
        for atom in atoms
    ]
    lines += ["", f"Cartesian bond vector, A: {vector_text(vector)}"]
    return "\n".join([*lines, f"Bond length, A:  {length:.4f}", ""])


def orbit(
    name: str,
    sizes: tuple[int, int],
    length: float,
    dimensions: Mapping[str, int],
    rows: Iterable[tuple[int, int, str, Floats]],
) -> str:
    lines = [
        f"Orbit of the bond b = {name}:",
        f"|St| = {sizes[0]},\t|Orb| = {sizes[1]},\tL = {length:.4f} A",
        "\t".join(f"dim {kind} = {dim}" for kind, dim in dimensions.items()),
        "",
        "ind\tg\t\t\tg * b\t\t\tBond vector, A",
    ]
    lines += [f"{k}. \tg_{g}\t{bond}\t{vector_text(vector)}" for k, g, bond, vector in rows]
    return "\n".join(lines)


def _components(tensor: ExchangeTensor) -> str:
    return f"[{', '.join(tensor.components)}]"


def exchange(title: str, tensors: Iterable[tuple[ExchangeTensor, int]], style: str) -> str:
    lines = ["Symmetry constraints on exchange tensors", f"for {title}:", ""]
    for tensor, dim in tensors:
        plural = "" if dim == 1 else "s"
        lines.append(f"{tensor.ex_type} exchange tensor: \t{dim} independent component{plural}")
        if not dim:
            lines.append(f"The {tensor.ex_type} tensor is identically zero.")
        elif style == "matrix":
            lines.append(tensor.matrix_to_str())
        else:
            lines += [f"Components: \t {_components(tensor)}", f"\t\t {tensor}"]
    return "\n".join([*lines, ""])


def exchange_on_orbit(
    title: str, start: ExchangeTensor, rows: Iterable[tuple[int, str, ExchangeTensor]]
) -> str:
    lines = ["", f"Orbit of {title} and {start.ex_type} exchange tensor components:", ""]
    lines.append(f"ind\t\tg * b\t\t\t\t {_components(start)}")
    return "\n".join([*lines, *(f"{k}. \t{bond} \t {tensor}" for k, bond, tensor in rows)])


def starting_bonds(rows: Iterable[tuple[int, str, float, Sequence[int]]]) -> str:
    lines = ["List of starting bonds:", "ind\t\tBond\t\t\tL, A\t|Orb|\tDMI\tSymm"]
    lines += [
        "\t".join([f"{k}. {bond}", f"{length:.4f}", *map(str, counts)])
        for k, bond, length, counts in rows
    ]
    return "\n".join(lines)
