"""Numbers as they are written in prose and tables."""

from collections.abc import Iterable


def number(value: float, digits: int = 0) -> str:
    """A number with thousands separators, a true minus sign and no negative zero."""
    return f"{value:z,.{digits}f}".replace("-", "−")


def percent(share: float, digits: int = 0) -> str:
    """A share of 1 as a percentage."""
    return number(100 * share, digits) + "%"


def estimate(values: Iterable[float], digits: int = 0, unit: str = "") -> str:
    """(centre, low, high) as "21% (10 to 32)"."""
    centre, low, high = (number(value, digits) for value in values)
    return f"{centre}{unit} ({low}\u00a0to\u00a0{high})"


def power(value: float) -> str:
    """The power of ten that bounds a tiny error from above, such as 10⁻¹²."""
    exponent = int(f"{max(value, 1e-17):e}".split("e")[1]) + 1
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def listing(names: Iterable[str]) -> str:
    """Names as "A, B and C"."""
    *most, last = list(names) or ["none"]
    return f"{', '.join(most)} and {last}" if most else last
