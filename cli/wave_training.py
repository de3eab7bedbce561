"""Trains a network for the wave, and shows the result."""

from pathlib import Path

from msgspec.structs import asdict

from cuffless.cli.output import print_facts, print_json
from cuffless.models.waveform.kinds import GAN, MOST_WINDOWS, require_torch
from cuffless.storage.outputs import check_free
from cuffless.workflows.analyze import AnalysisRequest
from cuffless.workflows.waveform.corpus import gathered
from cuffless.workflows.waveform.training import fit_network, write_network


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
    """The work of `train`, for one of the wave's networks."""
    require_torch(kind)
    check_free(out, force=request.force, inputs=[folder])
    with gathered(folder, request, jobs) as corpus:
        records = {member.mark: own for member, own in corpus.examples(MOST_WINDOWS).items()}
    checkpoint = out.with_name(f"{out.name}.checkpoint")
    file = fit_network(kind, records, corpus.name, seed, epochs, checkpoint)
    write_network(file, out, force=request.force)
    checkpoint.unlink(missing_ok=True)
    about = file.about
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
