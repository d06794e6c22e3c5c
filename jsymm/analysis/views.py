"""Results offer `to_dict()` and the like, but must not import the layer that renders them.

`jsymm.render` registers its functions here when jsymm is imported.
"""

from collections.abc import Callable
from typing import Any

VIEWS: dict[str, Callable[..., Any]] = {}
