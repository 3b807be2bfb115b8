"""Numbers as people read them."""

from collections.abc import Sequence


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def rate(value: float) -> str:
    """Two significant digits, without an exponent."""
    return f"{float(f'{value:.2g}'):f}".rstrip("0").rstrip(".")


def amount(value: float) -> str:
    """Two significant digits, with an exponent only where zeros would be too many to count."""
    return rate(value) if 1e-4 <= abs(value) < 1e7 else f"{value:.2g}"


def counts(by_cause: dict[str, int]) -> str:
    return ", ".join(f"{count} {cause.replace('_', ' ')}" for cause, count in by_cause.items())


def quantity(value: float, unit: str) -> str:
    return f"{amount(value)} {unit}".strip()


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def listed(names: Sequence[str], most: int = 3) -> str:
    """The first names, and how many more there are."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
