"""The package's caches, and a way to shrink them."""

import pkgutil
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from importlib import import_module
from unittest import mock

import jsymm

MODULES = [import_module(each.name) for each in pkgutil.walk_packages(jsymm.__path__, "jsymm.")]
CACHES = {
    f"{module.__name__}.{name}": value
    for module in MODULES
    for name, value in vars(module).items()
    if hasattr(value, "cache_info") and value.__module__ == module.__name__
}


@contextmanager
def shrunk(size, names=CACHES):
    """Every cache starts empty, and those that are named keep `size` entries."""
    small = {CACHES[name]: lru_cache(size)(CACHES[name].__wrapped__) for name in names}
    for each in CACHES.values():
        each.cache_clear()
    with ExitStack() as stack:
        for module in MODULES:
            for name, value in list(vars(module).items()):
                if hasattr(value, "cache_info") and value in small:
                    stack.enter_context(mock.patch.object(module, name, small[value]))
        yield {name: small[CACHES[name]] for name in names}
