"""Many small problems of linear algebra are up to forty times faster on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit the threads of NumPy's and SciPy's libraries. It also serves as a decorator."""
    import scipy.optimize  # noqa: F401  (only libraries that are loaded can be limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
