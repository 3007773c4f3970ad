"""Make the manual's GIF and screenshot from one real run, in which the tower is toppled and rebuilt.

python benchmarks/media.py                                      # docs/media/topple.gif and topple.png
python benchmarks/media.py put-away --name kitchen --disturb    # another task; other flags go to `bt-exec run`
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from bt_exec.files import write_atomic

HERE = Path(__file__).parent
LARGEST_GIF = 3_000_000


def screenshot(page_file: Path, theme: str) -> bytes:
    """The page where the run first notices trouble, or else midway."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1440, "height": 900}, device_scale_factor=1.5, color_scheme=theme)
        page.goto(page_file.as_uri())
        decisions = page.locator("#story li")
        decisions.first.wait_for()
        recoveries = decisions.filter(has_text=re.compile("Stopped|Went back|Retrying|Replanned"))
        (recoveries.first if recoveries.count() else decisions.nth(decisions.count() // 2)).click()
        page.mouse.move(0, 0)
        page.wait_for_timeout(500)
        return page.screenshot()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", nargs="?", default=str(HERE / "topple.yaml"), help="it comes before any flag")
    parser.add_argument("--name", help="of the two files; by default, the task's")
    parser.add_argument("--theme", choices=["light", "dark"], default="light")
    parser.add_argument("--out", type=Path, default=HERE.parent / "docs" / "media")
    own = sys.argv[1:]
    if not own or own[0].startswith("-"):  # or the value of a flag for `run` would be taken for the task
        own = [parser.get_default("task"), *own]
    arguments, flags = parser.parse_known_args(own)
    stem = arguments.out / (arguments.name or Path(arguments.task).stem)

    with tempfile.TemporaryDirectory() as folder:
        gif, page = Path(folder) / "run.gif", Path(folder) / "run.html"
        run = [sys.executable, "-m", "bt_exec", "run", arguments.task, "--json", "--video", gif, "--report", page]
        done = subprocess.run([*run, *flags], capture_output=True, text=True)
        if done.returncode:
            sys.exit(
                f"The run did not succeed, so nothing was written. Try another --seed.\n{done.stdout}{done.stderr}"
            )
        episode = json.loads(done.stdout)
        if arguments.task == parser.get_default("task") and not episode["disturbances"]:
            sys.exit("The tower was never toppled, so nothing was written. Try another --seed.")
        if (size := gif.stat().st_size) > LARGEST_GIF:
            sys.exit(f"The GIF takes {size / 1e6:.1f} MB, so nothing was written. Try a shorter run.")
        write_atomic(f"{stem}.png", screenshot(page, arguments.theme))
        write_atomic(f"{stem}.gif", gif.read_bytes())
    print(f"{stem}.gif ({size / 1e6:.1f} MB) and {stem}.png")
    print(f"{episode['sim_seconds']} s, {episode['retries']} retries, {episode['replans']} replans")
    print(*episode["disturbances"], sep="\n")


if __name__ == "__main__":
    main()
