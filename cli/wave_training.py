"""`train`, for the wave's networks."""

from pathlib import Path

from msgspec.structs import asdict

from cuffless.cli.output import print_facts, print_json
from cuffless.models.waveform.kinds import GAN
from cuffless.workflows.analyze import AnalysisRequest
from cuffless.workflows.waveform.training import train_on_folder


def train_network(
    folder: Path,
    out: Path,
    kind: str,
    request: AnalysisRequest,
    jobs: int | None,
    *,
    seed: int,
    epochs: int | None,
    as_json: bool,
) -> None:
    """Train a network, and show the result."""
    about = train_on_folder(folder, out, kind, request, jobs, seed=seed, epochs=epochs)
    if as_json:
        print_json({"path": out, **asdict(about), "records": len(about.records)})
        return
    use = f"synthesize {out} -o FILE" if kind == GAN else f"waveform INPUT -o FILE --model {out}"
    facts = {
        "learnt from": f"{about.windows:,} windows of 8 s, in {len(about.records)} recordings",
        "training": f"{about.steps:,} steps, seed {seed}, last loss {about.loss:.4f}",
        "use it with": f"cuffless {use}",
        "score it with": f"cuffless evaluate OTHER_PATIENTS --model {out}",
    }
    print_facts(f"{out}: a {kind} network", facts)
