"""Describes an averaged ECG in plain values. A voltage is None unless the leads' unit is known."""

from typing import Any

from cuffless.analysis.saecg.p_wave import LAST_MS
from cuffless.analysis.saecg.study import SaecgStudy


def describe(study: SaecgStudy) -> dict[str, Any]:
    """The keys of `saecg --json`."""
    names = [channel.name for channel in study.leads.channels]
    noises = zip(names, study.average.noise_uv.tolist(), strict=True)
    return {
        "wave": study.choices.wave,
        "method": "paper" if study.choices.paper else "steady",
        "late_potentials": study.late_potentials,
        "reason": " ".join(study.reasons) or None,
        **(_of_p_wave(study) if study.outline else _of_qrs(study)),
        "noise_uv": _voltage(study, study.average.total_noise_uv),
        "lead_noise_uv": {name: _voltage(study, noise_uv) for name, noise_uv in noises},
        "beats_averaged": int(study.used.sum()),
        "beats_rejected": study.rejected,
        "least_correlation": study.choices.least_correlation,
        "leads": names,
        "rate_hz": round(study.leads.rate_hz, 2),
        "mains": study.mains.method,
        "mains_hz": study.mains.hz,
        "pacing_spikes": study.spikes,
    }


def _voltage(study: SaecgStudy, uv: float | None) -> float | None:
    return None if study.scale.warning or uv is None else round(uv, 3)


def _of_qrs(study: SaecgStudy) -> dict[str, Any]:
    qrs = study.qrs
    return {
        "fqrs_ms": qrs.fqrs_ms if qrs else None,
        "rms40_uv": _voltage(study, qrs.rms40_uv) if qrs else None,
        "las40_ms": qrs.las40_ms if qrs and not study.scale.warning else None,
        "criteria": qrs.criteria if qrs and not study.reasons else None,
    }


def _of_p_wave(study: SaecgStudy) -> dict[str, Any]:
    outline, filtered = study.outline, study.filtered_p
    last_uv = filtered.last_rms_uv if filtered else {}
    return {
        "p_ms": outline.end - outline.onset if outline else None,
        "filtered_p_ms": filtered.end - filtered.onset if filtered else None,
        **{f"p_rms{ms}_uv": _voltage(study, last_uv.get(ms)) for ms in LAST_MS},
        **dict.fromkeys(("fqrs_ms", "rms40_uv", "las40_ms")),
    }


def headline(study: SaecgStudy) -> str:
    """The result in a few words."""
    if study.outline:
        return f"P wave of {study.outline.end - study.outline.onset} ms"
    verdicts = {True: "late potentials", False: "no late potentials", None: "no verdict"}
    return verdicts[study.late_potentials]
