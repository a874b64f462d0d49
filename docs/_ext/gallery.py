"""Shows the figures that the gallery's scripts save, and turns links to a script into its page."""

import re
import shutil
from pathlib import Path
from typing import Any

from PIL import Image
from sphinx.application import Sphinx

# Figures are saved at 300 dpi. At this many pixels an inch, their type is as large as the text's.
PIXELS_AN_INCH = 130


def saved_figures(block: Any, variables: dict[str, Any], settings: dict[str, Any]) -> str:
    """The figures that a block saves in results/. They are not pyplot's, so it cannot list them."""
    shown = []
    for name in re.findall(r'save_figure\(.*"results/([\w-]+)"\)', block.content):
        file = Path(next(variables["image_path_iterator"]))
        shutil.copy(Path(variables["src_file"]).parent / "results" / f"{name}.png", file)
        with Image.open(file) as image:
            width = image.width * PIXELS_AN_INCH // 300
        shown.append(
            f".. image:: /{file.relative_to(settings['src_dir']).as_posix()}\n"
            f"   :alt: {name.replace('-', ' ')}\n   :width: {width}px\n   :align: center\n"
        )
    return "\n".join(["", *shown, ""])


def link_to_pages(app: Sphinx, page: str, source: list[str]) -> None:
    """In the repository a page links to the script itself, since the gallery is not built there."""
    text = re.sub(r"\]\((?:\.\./)+examples/gallery/(\w+)\.py\)", r"](/gallery/\1.rst)", source[0])
    source[0] = re.sub(r"\]\((?:\.\./)+examples/gallery/?\)", "](/gallery/index.rst)", text)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", link_to_pages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
