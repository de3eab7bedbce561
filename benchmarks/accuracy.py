"""The figures of docs/accuracy.md: each shipped model beside its baselines.

The ICU patients are scored out of fold. Nothing here is timed.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec.structs import replace

from benchmarks import DATA
from cuffless.analysis.evaluation.wording import ratio
from cuffless.cli.output import print_table, say
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.columns import Columns
from cuffless.drivers.simulation import Profile, Wearer
from cuffless.models.pressure.catalogue import SHIPPED, find_model
from cuffless.models.scoring.case import Case
from cuffless.models.scoring.evaluation import evaluate
from cuffless.models.scoring.reference import Reference
from cuffless.models.scoring.trials import USUAL_CUFF_EVERY_S
from cuffless.storage.recording import Recording
from cuffless.workflows.analyze import AnalysisRequest, analyze_file
from cuffless.workflows.corpus import gather

HEADINGS = ("Data", "Cuff", "", "MAE", "Baseline", "Ratio", "ME ± SD", "Grades", "Held", "Followed")
LATER_STARTS_S = range(300, 3001, 300)
WEARER_SLOPES = (-0.4, -0.55, -0.7, -0.85, -1.0)
WEARER_S, WEARER_HZ = 2 * 3600, 125


def rows(data: str, cases: Sequence[Case], model: str) -> Iterator[list[str]]:
    result = evaluate(cases, find_model(model)[0], AnalysisSettings(), USUAL_CUFF_EVERY_S)
    for outcome in result.outcomes:
        for name, one in (("SBP", outcome.scores.sbp), ("DBP", outcome.scores.dbp)):
            errors = one.errors
            yield [
                f"{data} ({outcome.scores.time_share:.0%} read)",
                *(outcome.plan.key, name, f"{one.mae:.1f}", f"{one.baseline.mae:.1f}"),
                ratio(one.baseline),
                f"{errors.mean_error:+.1f} ± {errors.sd:.1f}",
                f"{errors.aami}, {errors.bhs}, {errors.ieee}",
                f"{one.coverage:.0%} ±{one.mean_margin:.0f}",
                f"{one.tracking.followed:.0%}" if one.tracking else "",
            ]


def started_later(case: Case, start_t: float) -> Case:
    """The same case as if recording had begun then, so that the first cuff reading falls later."""
    beats = case.beats[case.beats["t"] >= start_t].copy()
    beats["t"] -= start_t
    part = case.reference.between(start_t, np.inf)
    reference = Reference(part.t - start_t, part.span_s, part.mmhg)
    return replace(case, beats=beats, reference=reference, signal_s=float(part.span_s.sum()))


def simulated_cases(folder: Path) -> list[Case]:
    t = np.arange(WEARER_S * WEARER_HZ) / WEARER_HZ
    for seed, slope in enumerate(WEARER_SLOPES):
        # Falling asleep half-way through gives each wearer a lasting change.
        wearer = Wearer(Profile(seed=seed, slope_mmhg_per_ms=slope, start_hour=22.0))
        pieces = np.array_split(t, WEARER_S // 300)
        signals = {
            name: np.concatenate([wearer.volts(name, piece) for piece in pieces])
            for name in ("ecg", "ppg", "abp")
        }
        pd.DataFrame({"time": t} | signals).round(4).to_csv(folder / f"w{seed}.csv", index=False)
    return gather(folder, AnalysisRequest(), None, None).cases


def hobby_intervals(folder: Path) -> str:
    """With no cuff, against the median of each capture's finger-cuff monitor."""
    request, out = (
        AnalysisRequest(Columns({"ecg": "2", "ppg": "4"}, "1"), force=True),
        folder / "hobby.db",
    )
    errors, held = [], []
    for reference in sorted((DATA / "hobby").glob("*.reference.csv")):
        analyze_file(reference.with_name(reference.name.replace(".reference", "")), out, request)
        sbp, dbp = pd.read_csv(reference, sep=";").iloc[:, [1, 3]].median()
        with Recording(out) as recording:
            for r in recording.readings()[:1]:
                errors.append((r.sbp - sbp, r.dbp - dbp))
                held.append(r.sbp_low <= sbp <= r.sbp_high and r.dbp_low <= dbp <= r.dbp_high)
    sbp_error, dbp_error = np.mean(errors, axis=0)
    return (
        f"hobby, no cuff: mean error {sbp_error:+.0f}/{dbp_error:+.0f} mmHg; "
        f"both intervals hold the reference in {sum(held)} of {len(held)} captures."
    )


def main() -> None:
    icu, surgery = (
        gather(DATA / name, AnalysisRequest(), None, None).cases for name in ("icu", "surgery")
    )
    for model in SHIPPED:
        say(model, "bold")
        print_table(HEADINGS, [*rows("icu", icu, model), *rows("surgery", surgery, model)], left=3)
    later = [started_later(case, start_t) for case in surgery for start_t in LATER_STARTS_S]
    with tempfile.TemporaryDirectory() as folder:
        wearers = simulated_cases(Path(folder))
        say("default", "bold")
        others = [*rows("surgery, later", later, "default"), *rows("simulated", wearers, "default")]
        print_table(HEADINGS, others, left=3)
        say(hobby_intervals(Path(folder)))


if __name__ == "__main__":
    main()
