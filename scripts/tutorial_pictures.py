"""Follow the tutorials, and rewrite their pictures in docs/tutorials/ with the ones that they make.

It redraws docs/how-to/lives.png too. Give a tutorial's number to redo only that tutorial.
"""

import sys
import tempfile
from pathlib import Path

from PIL import Image

from fem_joint import analyze, example_case

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from docs.tutorials import PAGES, pictures_made, run_tutorial

MAX_SIZE_PX = (1200, 640)

for page in PAGES:
    if sys.argv[1:] and page.name.partition("-")[0] not in sys.argv[1:]:
        continue
    with tempfile.TemporaryDirectory() as folder:
        print(f"== {page.name}\n{run_tutorial(page, Path(folder))}", flush=True)
        for path in pictures_made(page, Path(folder)):
            picture = Image.open(path).convert("RGB")
            picture.thumbnail(MAX_SIZE_PX, Image.Resampling.LANCZOS)
            picture.save(page.parent / path.name, optimize=True)
if not sys.argv[1:]:
    analyze(example_case()).plot(screenshot=PAGES[0].parents[1] / "how-to/lives.png")
