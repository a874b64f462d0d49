"""Draws the front on each paper's page, by running that paper's script in the gallery.

python docs/papers/figures/draw.py
"""

import runpy
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

HERE = Path(__file__).resolve().parent
GALLERY = HERE.parents[2] / "examples" / "gallery"
PROBLEMS = ("dr-allocation", "reserve-market", "microgrid", "dr-aggregator", "retailer")

if __name__ == "__main__":
    for name in PROBLEMS:
        with TemporaryDirectory() as folder, chdir(folder):
            runpy.run_path(str(GALLERY / f"{name.replace('-', '_')}.py"))
            with Image.open(f"results/{name}.png") as image:
                # A palette makes the file a third of the size.
                image.convert("RGB").quantize(128).save(HERE / f"{name}.png", optimize=True)
