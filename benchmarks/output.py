"""How the benchmarks show their results."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555")


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, as the docs have it."""
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def chosen(description: str | None, names: Iterable[str]) -> list[str]:
    """Those that the command line names, or else all."""
    names = list(names)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    return list(parser.parse_args().only)


def figure(columns: int, width: float = 10.0) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    page = Figure(figsize=(width, 3.6), layout="constrained")
    return page, page.subplots(1, columns)


def save(page: Any, name: str) -> None:
    path = ROOT / "docs" / "images" / f"{name}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    page.savefig(path, dpi=90)
    note(f"wrote {path}")
