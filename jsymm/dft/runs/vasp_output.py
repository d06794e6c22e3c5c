"""VASP's OUTCAR, vasprun.xml and OSZICAR. The energy is the one extrapolated to σ → 0."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import optional_number
from jsymm.dft.runs.k_points import mesh_fingerprint
from jsymm.dft.runs.run import FIXED_DENSITY, Run, cycle_fault
from jsymm.structure.formats import outcar, vasprun
from jsymm.structure.formats.incar import parse_incar
from jsymm.structure.formats.parsing import Reading, numbers, rows_of, squeezed_numbers
from jsymm.structure.structure import Structure

ENERGY_KIND = "VASP's energy(sigma->0)"
# These are spelled alike in OUTCAR and vasprun.xml. Each has the value that it takes if absent.
_COMPARED = {
    **dict.fromkeys(("ENCUT", "GGA", "METAGGA", "LHFCALC", "ISMEAR", "SIGMA", "LASPH"), "F"),
    **dict.fromkeys(("LSORBIT", "PREC", "LDAUTYPE"), "F"),
    "IVDW": "0",
}
_OF_THE_CELL = re.compile(r"NG[XYZ]F?|NELECT|NKRED[XYZ]?")
# All other tags are compared too, except those that belong to the state, only steer the cycle or
# the ions, choose what is written, or list a value for each species.
_NOT_COMPARED = re.compile(
    r"SYSTEM|POSCAR|NWRITE|ISTART|ICHARG|INIWAV|MAGMOM|M_CONSTR|SAXIS|NUPDOWN|LAMBDA|ISYM|SYMPREC"
    r"|I_CONSTRAINED_M|NELM\w*|EDIFFG?|ENINI|\w*ALGO|LDIAG|LSUBROT|\w*MIX\w*|AMIN|WC|WEIMIN|EBREAK"
    r"|DEPER|TIME|NBANDS\w*|NSIM|NPAR|KPAR|NCORE|LPLANE|LSCA\w*|NSW|K?N?BLOCK|IBRION|NFREE|ISIF"
    r"|IWAVPR|POTIM|TE(IN|BEG|END)|SMASS|SCALEE|[NA]PACO|E(MIN|MAX|FERMI|REF)|NEDOS|RANDOM_SEED"
    r"|L(WAVE|CHARG|VTOT|VHAR|ELF|ORBIT|AECHG|H5|DOWNSAMPLE)\w*|LDAU(PRINT|[LUJ])|ROPT|POMASS|ZVAL"
    r"|RWIGS|VCA|DARWIN[RV]|NKPTS|NKDIM|NIONS|NPLWV|IRD?MAX|LM?DIM|OMEGA\w*|NOMEGA\w*"
)
_KEPT_MIXING = "LMAXMIX"  # it changes the energy of a run on a fixed density


def _last(pattern: str, text: str) -> float | None:
    found = re.findall(pattern, text)
    return optional_number(found[-1].replace(" ", "")) if found else None


def _plain(value: str) -> str:
    """The same setting as OUTCAR and vasprun.xml spell it."""
    if (number := optional_number(value)) is not None:
        return f"{number:.4g}"
    value = value.replace("R2SCAN", "R2SCA")  # as OUTCAR cuts it
    known = {"--": "F", "": "F", "R2SCA": "R2SCAN"}
    return known.get(value.upper(), value.strip(".")[:6].upper())


def _settings(setting: Callable[[str], str], titles: list[str]) -> Iterator[tuple[str, str]]:
    yield "the code", "VASP"
    lists = {name: setting(f"LDAU{name}").split() for name in "UJL"}
    for name, absent in _COMPARED.items():
        is_idle = name == "LDAUTYPE" and not any(map(optional_number, lists["U"] + lists["J"]))
        yield name, _plain("" if is_idle else setting(name).split(" ")[0] or absent)
    species = set()
    for k, title in enumerate(titles):
        own = {name: "".join(values[k : k + 1]) for name, values in lists.items()}
        has_u = optional_number(own["U"]) or optional_number(own["J"])
        terms = [f"{name}={_plain(x)}" for name, x in own.items() if has_u and x]
        species.add(" ".join([*title.split(), *terms]))
    yield "the POTCARs and U", "; ".join(sorted(species))


def _with_settings(
    run: Run,
    source: str,
    setting: Callable[[str], str],
    titles: list[str],
    tags: list[tuple[str, str]],
    mesh: list[list[str]],
) -> Run:
    """The run with the POTCARs' `titles`, all printed `tags`, and the k-points with weights."""
    assert run.structure is not None
    first = dict(tags[::-1])
    of_cell = [(name, _plain(x)) for name, x in first.items() if _OF_THE_CELL.fullmatch(name)]
    if mesh:
        table = np.array([numbers(row, 4, "a k-point") for row in mesh])
        of_cell.append(
            ("the k-point mesh", mesh_fingerprint(run.structure.cell, table[:, :3], table[:, 3]))
        )
    others = [
        (f"{name} in {source}", _plain(value))
        for name, value in sorted(first.items())
        if name == _KEPT_MIXING
        or not (name in _COMPARED or _OF_THE_CELL.fullmatch(name) or _NOT_COMPARED.fullmatch(name))
    ]
    return replace(
        run,
        moments=run.structure.moments,
        energy_kind=ENERGY_KIND,
        spin_orbit=setting("LSORBIT").startswith("T"),
        settings=tuple(_settings(setting, titles)),
        other_settings=tuple(others),
        cell_settings=tuple(of_cell),
        group=FIXED_DENSITY if (optional_number(first.get("ICHARG")) or 0) >= 10 else None,
    )


def from_outcar(name: str, text: str, reading: Reading) -> Run:
    # VASP 6 repeats the INCAR at the top; the values in use come later.
    start = max(text.find("Dimension of arrays"), 0)
    block = re.split(r"-{80,}|energy-cutoff *:|- Iteration", text[start : start + 100_000])[0]

    def setting(tag: str) -> str:
        if tag in ("METAGGA", "IVDW"):  # printed elsewhere, and only if they are in use
            lines = re.findall(rf"^ *{tag} *= *(\w+)(.*)", text, re.M)
            return next((value for value, rest in lines if "non-selfcons" not in rest), "")
        match = re.compile(rf"\b{tag} *= *([^;\n]*)").search(text, start, start + 100_000)
        return match[1].strip() if match else ""

    structure = outcar.read_outcar(text, reading)
    end = text.rfind("FREE ENERGIE OF THE ION-ELECTRON")
    energy = _last(r"energy\(sigma->0\) *= *(\S+)", text[end : end + 600]) if end >= 0 else None
    cycle = text[max(text.rfind("- Iteration"), 0) :]
    steps, most = _last(r"Iteration *\d+\( *(\d+)\)", cycle[:100]), optional_number(setting("NELM"))
    change = _last(r"total energy-change \(2\. order\) *: *(\S+?E[+-]\d\d)", cycle)
    limit = optional_number(setting("EDIFF").split(" ")[0]) or 1e-4
    # VASP 5 says that EDIFF is reached when it runs out of steps, too.
    is_stuck = "EDIFF was not reached" in cycle or (
        bool(steps and most and steps >= most) and abs(change or np.inf) > limit
    )
    tags = re.findall(r"\b([A-Z][A-Z_\d]{2,}) *= *([^\s;]+)", re.sub("Euler angles.*", "", block))
    tags += [("the version", x) for x in re.findall(r"\A\s*vasp\.(\d+\.\d+)", text)]
    mesh = re.search(r"Following reciprocal coordinates: *\n.*\n((?: *-?\d.*\n)+)", text)
    is_whole = energy is not None and "General timing and accounting" in text[end:]
    run = Run(name, structure, energy, fault=cycle_fault(is_stuck, is_whole))
    points = rows_of(mesh[1]) if mesh else []
    return _with_settings(run, "OUTCAR", setting, outcar.potentials(text), tags, points)


def from_vasprun(name: str, text: str, reading: Reading) -> Run:
    def setting(tag: str) -> str:
        # Among the parameters, METAGGA can be another setting of the same name.
        source = vasprun.section(text, "<incar>", "</incar>") if tag == "METAGGA" else None
        return vasprun.parameter(text if source is None else f"<incar>{source}</incar>", tag)

    structure = vasprun.read_vasprun(text, reading)
    steps = re.findall(r"<scstep>(.*?)</scstep>", text[text.rfind("<calculation>") :], re.S)
    energies = [_last(r'"e_0_energy" *>([^<]*)<', step) for step in steps[-2:]]
    free = [_last(r'"e_fr_energy" *>([^<]*)<', step) or np.nan for step in steps[-2:]]
    most, limit = optional_number(setting("NELM")) or 60, optional_number(setting("EDIFF")) or 1e-4
    is_stuck = len(steps) >= most and not abs(free[-1] - free[0]) < limit * (len(steps) > 1)
    is_whole = bool(energies) and energies[-1] is not None and "</modeling>" in text[-1000:]
    # Only the energies after the cycle hold the dispersion, but some versions write a wrong
    # e_0_energy there. So the step from the free energy to σ → 0 is taken from the cycle.
    after = _last(r'"e_fr_energy" *>([^<]*)<', text[text.rfind("</scstep>") :])
    energy = energies[-1] if energies else None
    if energy is not None and after is not None and np.isfinite(free[-1]):
        energy = round(energy + after - free[-1], 8)
    parameters = vasprun.section(text, "<parameters>", "</parameters>")
    tags = re.findall(r'<i [^>]*name="(\w+)" *>\s*([^<\s]+)', parameters)
    points, weights = (vasprun.varray(text, key) for key in ("kpointlist", "weights"))
    mesh = [point + weight for point, weight in zip(points, weights, strict=False)]
    types = vasprun.section(text, '<array name="atomtypes"', "</array>")
    run = Run(name, structure, energy, fault=cycle_fault(is_stuck, is_whole))
    titles = re.findall(r"<c>([^<]*)</c> *</rc>", types)
    return _with_settings(run, "vasprun.xml", setting, titles, tags, mesh)


def looks_like_oszicar(text: str) -> bool:
    return bool(
        re.search(r"^ +N +E +dE +d eps|^ *\d+ F= |^(DAV|RMM|CGA|SDA): ", text[:200_000], re.M)
    )


def _table(text: str, heading: str) -> dict[int, list[float]]:
    """The last table under this heading, by the atom's number from 0."""
    tables = re.findall(re.escape(heading) + r".*\n((?: *\d+ +-?\d*\.\d.*\n)*)", text + "\n")
    rows = map(squeezed_numbers, "".join(tables[-1:]).splitlines())
    return {int(row[0]) - 1: numbers(row[1:], 3, heading) for row in rows}


def from_oszicar(name: str, text: str, structure: Structure | None, incar: str) -> Run:
    """The run in an OSZICAR. It does not say whether it converged: the INCAR's limits tell."""
    tags = parse_incar(incar)
    end = text.rfind(" F= ")
    steps = re.findall(r"^\w\w\w?: *(\d+) +\S+? *(-?0?\.\d+E[+-]\d\d) *-?0?\.\d+E", text, re.M)
    is_whole = end >= 0 and not re.search(r"^\w\w\w?: ", text[end:], re.M)
    most, limit = (
        optional_number(tags.get(tag)) or usual for tag, usual in (("NELM", 60), ("EDIFF", 1e-4))
    )
    is_stuck = bool(steps) and int(steps[-1][0]) >= most and abs(float(steps[-1][1])) > limit
    run = Run(
        name,
        structure,
        _last(r"E0= *(\S+)", text),
        energy_kind=ENERGY_KIND,
        settings=(("the code", "VASP"),),
        fault=cycle_fault(is_stuck, is_whole),
    )
    return with_constraint(run, text, outcar.saxis_axes(tags.get("SAXIS", "")), incar)


def _field_factor(printed: Floats, oszicar: str, beside: str) -> float | None:
    """What turns the printed lambda*MW_perp into the field; None if nothing tells.

    The penalty is E_p = λ Σ M⊥², so the field is 2λM⊥. VASP 6 prints that, and VASP 5 only λM⊥. So
    the printed P give Σ P² / (λ E_p) = 4 or 1. Where they do not, the version of the run decides.
    """
    penalty = _last(r"E_p = *(\S+)", oszicar) or 0.0
    # VASP 6 also has the penalty λ Σ (|M| − M·ê). It is linear in M, so its potential's mean <lVp>
    # equals E_p, and its field is printed whole.
    if re.search(r"I_CONSTRAINED_M\W*4", beside) or 0 < penalty == _last(r"<lVp>= *(\S+)", oszicar):
        return 1.0
    product = penalty * (_last(r"lambda = *(\S+)", oszicar) or 0)
    ratio = (printed**2).sum() / product if product > 0 else 0.0
    if 0.8 < ratio < 1.25 or 3.2 < ratio < 5:
        return 2.0 if ratio < 2 else 1.0
    version = re.search(r'\A\s*vasp\.(\d)|name="version"[^>]*>\s*(\d)', beside)
    return (2.0 if int(version[1] or version[2]) < 6 else 1.0) if version else None


def with_constraint(run: Run, oszicar: str, axes: Floats, beside: str) -> Run:
    """The run with the moments MW_int, the field and the penalty in its OSZICAR.

    `beside` is the text of its OUTCAR, vasprun.xml or INCAR.
    """
    moments, field = _table(oszicar, "MW_int"), _table(oszicar, "lambda*MW_perp")
    if not moments:
        return run
    count = len(run.structure) if run.structure else max(moments) + 1
    if max([*moments, *field]) >= count:
        return replace(run, fault="its OSZICAR has more atoms than its structure")

    def filled(table: dict[int, list[float]]) -> Floats:
        return np.asarray([table.get(atom, [0.0] * 3) for atom in range(count)] @ axes.T)

    penalty = _last(r"E_p = *(\S+)", oszicar) or 0.0
    factor = _field_factor(filled(field), oszicar, beside) if field else 1.0
    doubt = (
        "its constraining field is taken as VASP 6 prints it. VASP 5 prints half of it, and "
        "neither its penalty energy nor an OUTCAR tells which it is"
    )
    return replace(
        run,
        remark="" if factor else doubt,
        energy=None if run.energy is None else run.energy - penalty,
        moments=filled(moments),
        field=filled(field) * (factor or 1.0) if field else None,
        energy_kind=f"{ENERGY_KIND}, less the penalty E_p",
        penalty=penalty,
    )
