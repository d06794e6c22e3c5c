"""What a request's file holds: a structure, analysed with the page's options, or a saved model."""

import re
from dataclasses import replace
from typing import NamedTuple

from jsymm.analysis.pipeline import symmetry_of
from jsymm.analysis.settings import Settings, settings_from
from jsymm.api import model_file
from jsymm.api.analysis import Analysis, analysis_of
from jsymm.api.spin_model import SpinModel
from jsymm.errors import naming
from jsymm.files import Json, read_json
from jsymm.structure.elements import MAGNETIC_ELEMENTS
from jsymm.structure.load import from_bytes
from jsymm.structure.structure import Structure
from jsymm.structure.text import decode, decompress, without_compression_suffix

MAX_UPLOAD = 20 * 2**20
LIMITS = {"max_sites": 2000, "max_bonds": 50_000, "max_clusters": None}
_MODEL = re.compile(rf'"format"\s*:\s*"{model_file.FORMAT}"')


class Upload(NamedTuple):
    result: Analysis
    model: SpinModel | None = None


def opened(data: bytes, query: Json) -> Upload:
    name = str(query.get("name") or "structure")[:200]
    options = query.get("options", {})
    settings = settings_from(options | LIMITS)
    with naming(name):
        data, plain = decompress(data, MAX_UPLOAD), without_compression_suffix(name)
        text = decode(data)  # binary formats are left to the command
        if text.lstrip().startswith("{") and _MODEL.search(text):
            stored = read_json(text)
            with model_file.reading():
                model = SpinModel.from_dict(stored | {"settings": stored["settings"] | LIMITS})
            return Upload(model.analysis, model)
        structure = from_bytes(data, plain, replace(settings.reading, moments=True), name)
        return Upload(_with_defaults(structure, settings, "cutoff" not in options))


def _with_defaults(structure: Structure, settings: Settings, chooses_cutoff: bool) -> Analysis:
    """What the user has not chosen is chosen so that there is something to see."""
    symmetry, notes = symmetry_of(structure, settings, settings.site_terms)

    def analysed(chosen: Settings) -> Analysis:
        return analysis_of(structure, symmetry, chosen, list(notes))

    elements = structure.distinct_elements
    if settings.pairs is None and MAGNETIC_ELEMENTS.isdisjoint(elements):
        settings = replace(settings, pairs=((elements[0], elements[0]),))
    result = analysed(settings)
    if chooses_cutoff and not result.orbits:
        shortest = analysed(replace(settings, cutoff=None, shells=1)).orbits[0].length
        return analysed(replace(settings, cutoff=round(shortest + 0.1, 1), shells=None))
    return result
