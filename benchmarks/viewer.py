"""How fast the viewer opens and zooms in Chromium, and its memory, for a simulated day and week.

`python -m benchmarks.viewer [FOLDER]` keeps the recordings in FOLDER.
"""

import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.processes import CUFFLESS, peak_mb
from benchmarks.report import CUFF_HOURS, MARKS, START, WEARER, repeat, simulate
from cuffless.analysis.report.clock import DAY_S, HOUR_S
from cuffless.messages.samples import SampleBlock
from cuffless.storage import codec
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.revise import revise_recording

OPENINGS = 5
WINDOW = {"width": 1400, "height": 880}
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
_INSERT_CHUNK = "INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?)"
_ANSWER_S = """async (key) => {
    const began = performance.now();
    dispatchEvent(new KeyboardEvent("keydown", { key }));
    do await new Promise(requestAnimationFrame);
    while (document.querySelector("[aria-busy=true]"));
    await new Promise((resolve) => setTimeout(resolve));
    return (performance.now() - began) / 1000;
}"""
"""From a key press to the end of the frame that shows all of the answer."""


def make_week(day: Path, week: Path) -> None:
    """The day seven times over, with its samples."""
    repeat(day, week, 7)
    with closing(sqlite3.connect(week)) as db, db:
        counts = dict(db.execute("SELECT channel, max(seq + n_blocks) FROM chunks GROUP BY 1"))
        for (rowid,) in db.execute("SELECT rowid FROM chunks").fetchall():
            [row] = db.execute("SELECT * FROM chunks WHERE rowid = ?", [rowid])
            name, seq, n_blocks, t_first, t_last, n_samples, data = row
            blocks = codec.decode(name, data)
            for n in range(1, 7):
                moved = codec.encode([SampleBlock(name, b.t + n * DAY_S, b.values) for b in blocks])
                times = t_first + n * DAY_S, t_last + n * DAY_S
                new = name, seq + n * counts[name], n_blocks, *times, n_samples, moved
                db.execute(_INSERT_CHUNK, new)
    revise_recording(week)


def make_device(path: Path) -> None:
    """Two hours, stored in chunks of 1.3 s as a recorder stores them. Those are slower to read."""
    simulate(path, WEARER, 2 * HOUR_S, START, [180.0], ())
    with RecordingReader(path) as recording:
        signals = [SampleBlock.joined(list(recording.blocks(name))) for name in recording.channels]
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("DELETE FROM chunks")
        for signal in signals:
            for seq in range(int(2 * HOUR_S / 1.3)):
                block = signal.between(1.3 * seq, 1.3 * (seq + 1))
                new = signal.channel, seq, 1, *block.t[[0, -1]], len(block.t), codec.encode([block])
                db.execute(_INSERT_CHUNK, new)
    revise_recording(path)


@contextmanager
def viewing(path: Path) -> Iterator[tuple[str, int]]:
    """The address and the process id of `cuffless view`."""
    command = [*CUFFLESS, "view", path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield server.stdout.readline().decode().strip(), server.pid
        finally:
            server.terminate()


def zoom_times(page: Page) -> list[float]:
    """Out to the whole recording, in to a quarter of a second, and a step at each scale."""
    times = []
    for key in "-+":
        before = None
        while (now := page.text_content("#where").partition("·")[2]) != before:
            before = now
            times += [page.evaluate(_ANSWER_S, one) for one in (key, "ArrowRight")]
    return times


def trend_times(page: Page) -> list[float]:
    """From a part of the trends back to all of them, which is the most that they draw."""
    box, times = page.locator("#trends .surface").bounding_box(), []
    for share in (0.1, 0.3, 0.5, 0.7):
        for press, x in ((page.mouse.down, share), (page.mouse.up, share + 0.2)):
            page.mouse.move(box["x"] + x * box["width"], box["y"] + 0.7 * box["height"])
            press()
        page.wait_for_selector("[aria-busy=true]", state="detached")
        times.append(page.evaluate(_ANSWER_S, "0"))
    return times


def opening_s(browser: Browser, path: Path) -> float:
    """From the command until the page is drawn. The browser is already running."""
    with closing(browser.new_page(viewport=WINDOW)) as page:
        began = time.perf_counter()
        with viewing(path) as (address, _):
            page.goto(address)
            page.wait_for_selector("body[data-state]")
            return time.perf_counter() - began


def review(browser: Browser, path: Path) -> float:
    """Print the times, and return the server's peak memory."""
    opened_s = [opening_s(browser, path) for _ in range(OPENINGS)]
    page = browser.new_page(viewport=WINDOW)
    began = time.perf_counter()
    with viewing(path) as (address, pid):
        page.goto(address)
        page.wait_for_selector("body[data-state=prepared]", timeout=600_000)
        prepared_s = time.perf_counter() - began
        times = zoom_times(page) + trend_times(page)
        memory_mb = peak_mb(pid)
    page.close()
    print(
        f"{path.stem:10} drawn after {median(opened_s):.2f} s (slowest {max(opened_s):.2f} s), "
        "all samples read after "
        f"{prepared_s:.1f} s; {len(times)} zooms and steps: median {median(times):.3f} s, slowest "
        f"{max(times):.3f} s; {memory_mb:.0f} MB",
        flush=True,
    )
    return memory_mb


def main(folder: Path) -> None:
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise SystemExit("This benchmark needs Chromium on the PATH.")
    folder.mkdir(parents=True, exist_ok=True)
    day, week, device = (folder / f"{name}.db" for name in ("day", "whole-week", "device"))
    if not day.exists():
        simulate(day, WEARER, DAY_S, START, [hours * HOUR_S for hours in CUFF_HOURS], MARKS)
        revise_recording(day)
    if not week.exists():
        make_week(day, week)
    if not device.exists():
        make_device(device)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        _, day_mb, week_mb = (review(browser, path) for path in (device, day, week))
    print(f"A week takes {week_mb / day_mb:.2f} times the memory of a day.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).absolute())
