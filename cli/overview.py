"""The list of commands. Showing it loads none of them, so that it answers at once."""

from rich.table import Table

from cuffless.cli.output import console, say

ABOUT = "A cuffless blood-pressure Holter. A research instrument, not a medical device."
SECTIONS = {
    "Start here": {
        "demo": "Follow a simulated wearer through the whole pipeline",
        "analyze": "Find the beats and pressures in ECG and PPG files",
        "info": "Summarise a recording, finished or not",
        "view": "Review a recording in the browser",
        "edit": "Correct cuff readings, exclude a stretch or add marks",
        "report": "Make the ambulatory report, as a page or a PDF",
        "export": "Write readings, beats or signals for other programs",
        "repair": "Save what can be read of a damaged recording",
    },
    "With a device": {
        "doctor": "Check the converter, the sensors and the machine",
        "record": "Record for minutes or for days",
        "measure": "Take one spot reading",
        "calibrate": "Give a cuff reading to the running recorder",
        "mark": "Note sleep, waking, a symptom or medicine",
        "patient": "Keep the register of patients and their readings",
    },
    "On the network": {
        "monitor": "Watch one or many recorders live",
        "listen": "Keep a complete copy of their recordings",
        "keys": "Encrypt a link, and say who may use it",
    },
    "Other analyses": {
        "cuff": "Measure pressure from a deflating cuff",
        "hrv": "Measure the variability of heart rate and PR interval",
        "saecg": "Average heartbeats, for late potentials or the P wave",
        "screen": "Estimate the chance of raised pressure from a PPG alone",
        "waveform": "Reconstruct the arterial pressure wave",
    },
    "Models": {
        "evaluate": "Score a model beside the baselines that it must beat",
        "train": "Fit a model to your own recordings",
        "synthesize": "Write synthetic windows of ECG and PPG",
    },
}
COMMANDS = [name for section in SECTIONS.values() for name in section]


def show_overview() -> None:
    say("Usage: cuffless COMMAND [ARGS]...", "bold")
    say(ABOUT)
    for title, section in SECTIONS.items():
        say("")
        say(title, "bold")
        grid = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
        grid.add_column(style="cyan")
        for name, summary in section.items():
            grid.add_row(name.ljust(max(map(len, COMMANDS))), summary)
        console().print(grid)
    say("")
    say("`cuffless COMMAND --help` gives its flags, and `cuffless --version` the version.", "dim")
    say("`--verbose` shows the log of failures.", "dim")
