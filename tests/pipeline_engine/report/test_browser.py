"""The page as a browser lays it out."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# The report runs no script, so a page around it does the measuring.
MEASURING = """<pre></pre><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentWindow: window}) => {
    const all = selector => [...window.document.querySelectorAll(selector)];
    all("details").forEach(details => details.open = true);
    const boxes = selector => all(selector).map(each => each.getBoundingClientRect());
    const middles = selector => boxes(selector).map(box => box.top + box.height / 2);
    const rows = middles(".step");
    return {
      overflow: all("html")[0].scrollWidth - all("html")[0].clientWidth,
      requests: window.performance.getEntriesByType("resource").length,
      background: window.getComputedStyle(all("body")[0]).backgroundColor.match(/\\d+/g)[0],
      strokes: all(".lines path").map(path => window.getComputedStyle(path).stroke),
      narrowest: Math.min(...boxes(".lines path").map(box => box.width)),
      smallestText: Math.min(...boxes(".plot .name").map(box => box.height)),
      dotsOff: Math.max(...middles(".rail rect").map((y, row) => Math.abs(y - rows[row]))),
    };
  }));
</script>"""


@pytest.mark.skipif(not BROWSER, reason="no browser: install Chromium to test the report's layout")
def test_it_fits_a_desk_in_light_and_a_phone_in_dark(report, project):
    project.add("a-long-name-" * 12)
    stages = [
        {"use": "loudness"},
        {"use": "marks"},
        {"use": "count"},
        {"use": "gain", "by": 200},
        {"use": "window_events", "before_ms": 50, "after_ms": 50},
        {"use": "augment", "views": 2, "transforms": [{"use": "jitter"}]},
    ]
    source = html.escape(report(stages).source)
    frames = [
        f'<iframe width={width} style="color-scheme:{scheme}" srcdoc="{source}"></iframe>'
        for width, scheme in ((1200, "light"), (360, "dark"))
    ]
    around = project.folder / "around.html"
    around.write_text(f"<meta charset=utf-8>{MEASURING}{''.join(frames)}", encoding="utf-8")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    profile = f"--user-data-dir={project.folder / 'profile'}"
    command = [BROWSER, *QUIET.split(), *as_root, profile, "--dump-dom", around.as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    desk, phone = json.loads(re.search("<pre>(.*?)</pre>", shown.stdout)[1])
    for seen in (desk, phone):
        assert seen["overflow"] == seen["requests"] == 0
        assert seen["strokes"] and "none" not in seen["strokes"]
        assert seen["narrowest"] > 150 and seen["smallestText"] >= 10 and seen["dotsOff"] <= 1
    assert int(phone["background"]) < 50 < 200 < int(desk["background"])
