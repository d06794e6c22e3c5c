"""What the user can tell a reader."""

from dataclasses import dataclass

from jsymm.structure.structure import MAX_SITES


@dataclass(frozen=True)
class ReadOptions:
    block: str | int | None = None  # a CIF block's name, or a structure's number counted from 1
    origin_choice: int | None = None
    max_sites: int = MAX_SITES
    layer: bool = False
    moments: bool = False  # those of a magCIF take time to expand, and `analyze` ignores them
    needs_moments: bool = False  # of several phases, the magnetic one is then the default
