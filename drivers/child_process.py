"""Starts another Python process on this same copy of cuffless."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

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


def enlarge_pipe(pipe: IO[bytes]) -> None:
    """Let a pipe hold 1 MB, where the system allows it."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)
