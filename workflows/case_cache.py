"""Keeps the beats of each analysed file, so that a second `train` or `evaluate` skips it."""

import hashlib
import os
from contextlib import suppress
from glob import escape
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from platformdirs import user_cache_path

from cuffless.drivers.files import record_name
from cuffless.messages.errors import InputError
from cuffless.models.scoring.case import Case
from cuffless.models.scoring.reference import Reference
from cuffless.storage.outputs import PRIVATE_FOLDER, whole_file

PACKAGE = Path(__file__).parents[1]
MAKERS = (
    "dsp/**/*.py",
    "dsp/**/*.json",
    "drivers/files/**/*.py",
    "messages/beats.py",
    "workflows/corpus.py",
    "models/scoring/reference.py",
)
"""A change to any of these could change the beats or the truth."""


class CaseCache:
    """One entry for each file, good while the file, those named after it, the `recipe` and the
    software stay the same. A cache that cannot be read or written only costs time."""

    def __init__(self, recipe: bytes) -> None:
        self.folder = user_cache_path("cuffless") / "cases"
        makers = sorted(path for pattern in MAKERS for path in PACKAGE.glob(pattern))
        self._recipe = hashlib.sha256(b"".join([recipe, *map(Path.read_bytes, makers)])).hexdigest()

    def get(self, path: Path) -> Case | None:
        try:
            with self._entry(path).open("rb") as file, np.load(file, allow_pickle=False) as kept:
                if str(kept["stamp"]) != self._stamp(path):
                    return None
                cuff_t = tuple(kept["cuff_t"].tolist())
                reference = Reference(kept["t"], kept["span_s"], kept["mmhg"], cuff_t)
                patient, signal_s = str(kept["patient"]), float(kept["signal_s"])
                beats, simulated = kept["beats"], bool(kept["simulated"])
                return Case(path.stem, patient, None, beats, reference, signal_s, simulated)
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def put(self, path: Path, case: Case) -> None:
        with suppress(OSError, InputError):
            self.folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            with whole_file(self._entry(path), force=True) as scratch:
                np.savez(
                    scratch,
                    stamp=self._stamp(path),
                    patient=case.patient,
                    signal_s=case.signal_s,
                    simulated=case.simulated,
                    beats=case.beats,
                    t=case.reference.t,
                    span_s=case.reference.span_s,
                    mmhg=case.reference.mmhg,
                    cuff_t=np.array(case.reference.cuff_t),
                )

    def _entry(self, path: Path) -> Path:
        return self.folder / f"{hashlib.sha256(os.fsencode(path)).hexdigest()[:32]}.npz"

    def _stamp(self, path: Path) -> str:
        kin = sorted(path.parent.glob(f"{escape(record_name(path))}[._]*"))
        stats = [file.stat() for file in (path, *kin)]
        return str([self._recipe, *((stat.st_size, stat.st_mtime_ns) for stat in stats)])
