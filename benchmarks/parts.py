"""Lets the command line choose among the parts of a benchmark."""

import sys
from collections.abc import Callable


def chosen(*parts: Callable) -> list[Callable]:
    """Those that are named on the command line, or else all."""
    by_name = {part.__name__: part for part in parts}
    if unknown := [name for name in sys.argv[1:] if name not in by_name]:
        raise SystemExit(f"There is no part {unknown[0]}. Choose from: {', '.join(by_name)}.")
    return [by_name[name] for name in sys.argv[1:] or by_name]
