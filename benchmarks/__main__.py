"""Runs every benchmark but the soak, each in a process of its own."""

import subprocess
import sys

NAMES = (
    *("speed", "detection", "noise", "beats", "pieces", "running", "bad_signal", "accuracy"),
    *("cuff", "hrv", "rhythm", "movement", "saecg", "screen", "waveform", "verdicts"),
    *("reading", "exporting", "report", "simulation", "polling", "live", "monitor", "network"),
    *("viewer", "instruments"),
)

failed = []
for name in NAMES:
    print(f"\n== python -m benchmarks.{name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
        failed.append(name)
sys.exit(f"These failed: {', '.join(failed)}." if failed else 0)
