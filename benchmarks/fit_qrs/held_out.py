"""Networks fitted like the shipped ones, each without one fold of the MIT-BIH records."""

import sys
from hashlib import sha256
from pathlib import Path

import numpy as np

from benchmarks.fit_qrs.examples import corpus
from benchmarks.fit_qrs.records import FOLDS, mitdb_headers
from cuffless.dsp.ecg.network import WEIGHTS_FILE, QrsClassifiers, load_classifiers

FOLDER = Path(__file__).parents[2] / "build" / "qrs"


def fold_files() -> list[Path]:
    """Named after the shipped weights, so that they are fitted again whenever those are."""
    stamp = sha256(WEIGHTS_FILE.read_bytes()).hexdigest()[:12]
    return [FOLDER / f"{stamp}-{fold}.json" for fold in range(FOLDS)]


def classifiers_without(record: str) -> QrsClassifiers:
    files = fold_files()
    if not all(path.exists() for path in files):
        from benchmarks.fit_qrs.training import SEED, fit, save

        print(f"Fitting {FOLDS} pairs of networks, once. This takes minutes.", file=sys.stderr)
        examples = corpus(np.random.default_rng(SEED))
        for fold, path in enumerate(files):
            save(fit([each for each in examples if each.fold != fold]), path)
    names = [header.stem for header in mitdb_headers()]
    return load_classifiers(files[names.index(record) % FOLDS])
