"""The parts of a lot: a second X-ray after the first, and a folder of them."""

import shutil
import tomllib

import tomli_w
from PIL import Image
from processes import command_of, measure, row, table

# Each puts the voids into other balls, so that no crack through them can be used again.
TURNS = (Image.Transpose.ROTATE_180, Image.Transpose.FLIP_LEFT_RIGHT, Image.Transpose.FLIP_TOP_BOTTOM)


def lot(folder, options):
    """The further parts are the first one's picture turned or mirrored. The cache starts empty."""
    case = tomllib.loads(options.radiograph.read_text())
    picture = Image.open(options.radiograph.parent / case["xray"]["radiograph"])
    for name in ("lot", "lot-cache", "lot-results"):
        shutil.rmtree(folder / name, ignore_errors=True)
    (folder / "lot").mkdir()
    for number, part in enumerate((picture, *map(picture.transpose, TURNS))):
        part.save(folder / ("lot" if number > 1 else "") / f"part-{number}.png")
        case["xray"]["radiograph"] = f"{'lot/' if number > 1 else ''}part-{number}.png"
        (folder / f"part-{number}.toml").write_text(tomli_w.dumps(case))
    (folder / "lot.toml").write_text(tomli_w.dumps({"case": "part-0.toml", "xrays": "lot"}))

    def cached(*arguments):
        cache = [f"FEM_JOINT_CACHE={folder / 'lot-cache'}", "FEM_JOINT_CACHE_GB=4"]
        return measure(["env", *cache, *command_of(*arguments)], folder)

    first, second = (cached("run", folder / f"part-{number}.toml", "--out", folder / "part") for number in range(2))
    ranked = cached("sweep", folder / "lot.toml", "--out", folder / "lot-results")
    table("Work", "Time and peak memory", "For each part, over the first")
    row("`run` of the first part", first, "")
    row("`run` of the next", second, f"{second.seconds / first.seconds:.2f}")
    row("`sweep` of a folder of two more", ranked, f"{ranked.seconds / 2 / first.seconds:.2f}")
    yield (folder / "lot-results" / "results.csv").read_text().count(",ok,") == 2
    yield second.seconds <= first.seconds / 3
