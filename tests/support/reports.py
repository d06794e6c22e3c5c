"""Comparing two reports."""


def assert_same(found, expected, where=""):
    """Numbers may differ by rounding error, and `found` may have further keys."""
    if found == expected:
        return
    if isinstance(expected, dict) and isinstance(found, dict):
        for key, value in expected.items():
            assert_same(found[key], value, f"{where}/{key}")
    elif isinstance(expected, list) and len(found) == len(expected):
        for place, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{where}/{place}")
    elif isinstance(expected, float):
        assert abs(found - expected) < 1e-8, where
    else:
        assert found == expected, where
