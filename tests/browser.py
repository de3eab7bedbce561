"""Opens a page in headless Chromium, and measures it from outside."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
)
_NAMES = "chromium", "chromium-browser", "google-chrome"


def evaluate(page, widths, function, folder):
    """What the JavaScript `function(document, window)` returns for the page at each width."""
    browser = next(filter(None, map(shutil.which, _NAMES)), None)
    if browser is None:
        pytest.skip("needs a real browser: install chromium")
    source = html.escape(page.read_text(encoding="utf-8"))
    frames = "".join(
        f'<iframe width="{w}" height="800" srcdoc="{source}"></iframe>' for w in widths
    )
    harness = folder / "harness.html"
    harness.write_text(
        f"""<!doctype html><meta charset="utf-8">{frames}<script>onload = () => {{
            const found = [...document.querySelectorAll("iframe")].map(
                frame => ({function})(frame.contentDocument, frame.contentWindow));
            document.documentElement.innerHTML = "<output></output>";
            document.querySelector("output").textContent = JSON.stringify(found);
        }}</script>""",
        encoding="utf-8",
    )
    command = [browser, *_FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    done = subprocess.run(
        [*command, harness.as_uri()], capture_output=True, check=True, timeout=200
    )
    return json.loads(html.unescape(re.search("<output>(.*)</output>", done.stdout.decode())[1]))
