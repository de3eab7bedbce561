"""Starts another Python process on this same copy of cuffless."""

import sys
from pathlib import Path

_PROGRAM = """
import sys
{before}
sys.path.insert(0, sys.argv[1])
import cuffless
del sys.path[0]
from {module} import main
main(*sys.argv[2:])
"""


def child_command(module: str, *arguments: str, before: str = "") -> list[str]:
    """The command line that calls `main(*arguments)` of `module`.

    `before` is code to run before anything is imported. With -P, files in the user's current
    folder cannot hide a library.
    """
    parent = Path(sys.modules["cuffless"].__file__ or "").absolute().parent.parent
    program = _PROGRAM.format(before=before, module=module)
    return [sys.executable, "-P", "-c", program, str(parent), *arguments]
