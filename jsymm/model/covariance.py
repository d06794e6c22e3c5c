"""The covariance of a model's fitted values, and its place in a model file."""

from typing import Any, NamedTuple

import numpy as np

from jsymm.arrays import Floats
from jsymm.checks import number_array
from jsymm.errors import JsymmError


class Covariance(NamedTuple):
    """A parameter is its orbit's place and its name. Places count bonds, sites, then clusters."""

    parameters: tuple[tuple[int, str], ...]
    matrix: Floats
    lacks_terms: bool = False  # the fit showed that further terms matter

    def without(self, place: int) -> "Covariance":
        """The covariance of the others, once an orbit has been given values by hand."""
        kept = [k for k, (own, _) in enumerate(self.parameters) if own != place]
        parameters = tuple(self.parameters[k] for k in kept)
        return self._replace(parameters=parameters, matrix=self.matrix[np.ix_(kept, kept)])


def stored_covariance(stored: Any, allowed: list[set[str]]) -> Covariance:
    """The covariance that a model file stores. `allowed` has the names of each orbit."""
    parameters = tuple((int(place), str(name)) for place, name in stored["parameters"])
    matrix = number_array(stored["matrix"], (len(parameters),) * 2, "the covariance")
    fits = all(0 <= place < len(allowed) and name in allowed[place] for place, name in parameters)
    slack = 1e-9 * np.abs(matrix).max(initial=0.0)
    if (
        not fits
        or np.abs(matrix - matrix.T).max() > slack
        or np.linalg.eigvalsh(matrix)[0] < -slack
    ):
        raise JsymmError(
            "its covariance does not fit its orbits. Delete that entry.", "foreign-file"
        )
    return Covariance(parameters, matrix, bool(stored.get("lacks_terms")))
