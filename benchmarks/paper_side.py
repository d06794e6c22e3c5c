"""Runs in the environment of jsymm 0.1.0, the paper's package, through its public names only.

The same calls work with this package, so `session` and `bonds` serve both sides of a comparison.
Requests come as JSON on standard input, and answers go to standard output.
"""

import contextlib
import io
import json
import sys
import time
import warnings

from jsymm import Bond, BondList, Compound


def whole_job(path, pair, cutoff):
    """From the file to the tensors of every bond."""
    start = time.perf_counter()
    compound = Compound(path)
    bonds = BondList(compound, *pair, cutoff)
    seconds = time.perf_counter() - start
    orbits = [[b.length, len(b.orbit), b.dimV["DMI"], b.dimV["Symm"]] for b in bonds.start_bonds]
    number = int(compound.group.name.split("(")[-1].strip(")"))
    return {"seconds": seconds, "space_group": number, "orbits": orbits}


def session(path):
    """The paper's hematite session."""
    start = time.perf_counter()
    compound = Compound(path)
    compound.show()
    BondList(compound, "Fe", "Fe", 5).show()
    return {"seconds": time.perf_counter() - start}


def _ends(bond):
    return [[float(x) for x in atom.scaled_position] for atom in bond.atoms]


def _described(bond):
    bond.compute_exchange()
    orbit = []
    for image in bond.orbit:
        image.pull_exchange()
        tensors = {kind: str(image.exchange[kind]) for kind in ("DMI", "Symm")}
        orbit.append({"g": image.i_g, "key": str(image), **tensors})
    return {"ends": _ends(bond), "stabilizer": sorted(bond.stabilizer.items()), "orbit": orbit}


def bonds(path, pair, cutoff, starts=None):
    """Orbits, stabilizers and tensors, from the given starting bonds or from a BondList's."""
    compound = Compound(path)
    if starts is None:
        listed = BondList(compound, *pair, cutoff, compute_exchange=False).start_bonds
        starts = [[[a.label, [int(n) for n in a.cell_coord]] for a in b.atoms] for b in listed]
    found = [_described(Bond(compound).from_labels(*first, *second)) for first, second in starts]
    return {"group": compound.group.name, "starts": starts, "bonds": found}


def answer(job, *arguments):
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return {"whole_job": whole_job, "session": session, "bonds": bonds}[job](*arguments)
        except Exception as error:
            return {"error": f"{type(error).__name__}: {error}"[:200]}


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(answer(*json.loads(line))), flush=True)
