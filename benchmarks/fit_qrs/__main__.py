"""Writes dsp/qrs_weights.json again. Needs the `bench` and `deep` extras."""

import numpy as np

from benchmarks.fit_qrs.examples import corpus
from benchmarks.fit_qrs.training import SEED, fit, save
from cuffless.dsp.ecg.network import WEIGHTS_FILE

examples = corpus(np.random.default_rng(SEED))
save(fit(examples), WEIGHTS_FILE)
print(f"Fitted {WEIGHTS_FILE.name} on {sum(each.counted.sum() for each in examples):,} candidates.")
