"""Start jsymm 0.1.0 and this package from the same bonds, and compare all that they say of them."""

import json

import numpy as np

from benchmarks import paper_side
from benchmarks.measuring import Goals, corpus_entries, paper_package

_MOST_SITES = 32  # 0.1.0 takes minutes on larger cells


def differences(ours, theirs):
    """Stabilizers, and each orbit's bonds, operation indices and tensors, must be the same text."""
    for own, other in zip(ours["bonds"], theirs["bonds"], strict=True):
        if not np.allclose(own["ends"], other["ends"], atol=1e-3):
            yield "site labels"
        yield from (part for part in ("stabilizer", "orbit") if own[part] != other[part])


if __name__ == "__main__":
    goals = Goals()
    same, different, orbits = 0, 0, 0
    entries = [entry for folder in ("paper", "cod", "magnets") for entry in corpus_entries(folder)]
    with paper_package() as ask:
        for entry in (each for each in entries if each["orbits"] and each["sites"] <= _MOST_SITES):
            request = "bonds", entry["path"], entry["pair"], entry["cutoff"]
            theirs = ask(*request)
            if (
                not theirs.get("group", "").endswith(f"({entry['space_group']})")
                or not theirs["starts"]
            ):
                continue
            ours = json.loads(json.dumps(paper_side.answer(*request, theirs["starts"])))
            found = [ours["error"]] if "error" in ours else sorted(set(differences(ours, theirs)))
            print(entry["file"], ", ".join(found) or "same", flush=True)
            same, different = same + (not found), different + bool(found)
            orbits += 0 if found else len(ours["bonds"])
    goals.at_least(f"files that agree, with {orbits} orbits", same, 20)
    goals.at_most("files that differ", different, 0)
    goals.finish()
