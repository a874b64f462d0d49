"""The manual's examples run, and its links lead somewhere.

A page's `python` and `bash` blocks run in order, in one namespace and one empty folder, so a block
may use what an earlier one defined or wrote. What cannot run here goes in `console` or `text`.
A `text` block that directly follows a `python` block is what that block must print.
"""

import ast
import re
import shlex
from contextlib import nullcontext, redirect_stdout
from io import StringIO
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from pareto import cli
from tests.sweeps import long

ROOT = Path(__file__).parents[1]
# Sphinx writes the folders that are left out.
BUILT = {"_build", "gallery", "generated"}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = [page for page in PAGES if BUILT.isdisjoint(page.relative_to(ROOT).parts)]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def language(token):
    return token.info.strip() if token is not None and token.type == "fence" else None


def examples(page):
    """Each block to run, with the output that the page shows for it or None."""
    return [
        (token, following.content if language(following) == "text" else None)
        for token, following in pairwise([*parse(page), None])
        if language(token) in ("python", "bash")
    ]


def run_examples(page):
    namespace = {"__name__": "__main__"}
    for block, shown in examples(page):
        if language(block) == "python":
            # Padded, so that a traceback shows the page's own lines.
            source = "\n" * (block.map[0] + 1) + block.content
            printed = StringIO()
            with nullcontext() if shown is None else redirect_stdout(printed):
                exec(compile(source, page, "exec"), namespace)
            assert printed.getvalue().split() == (shown or "").split(), printed.getvalue()
            continue
        for line in block.content.replace("\\\n", " ").splitlines():
            words = shlex.split(line.removeprefix("$ "), comments=True)
            if words[:1] == ["pareto"]:
                assert cli.run(words[1:]) == 0, line


def anchors(page):
    """The names that GitHub gives to the headings."""
    tokens, names = parse(page), []
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            text = "".join(part.content for part in tokens[place + 1].children)
            names.append(re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-"))
    return {*names, *(f"{name}-{n}" for name in names for n in range(1, names.count(name)))}


def broken_links(page):
    broken = []
    for part in (part for token in parse(page) for part in token.children or ()):
        link = part.attrGet("href") or part.attrGet("src")
        if not link or (address := urlsplit(link)).scheme:
            continue
        target = page.parent / unquote(address.path) if address.path else page
        anchor = unquote(address.fragment) if target.suffix == ".md" else ""
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=() if page.name in ("README.md", "first-front.md") else long)
        for page in PAGES
        if examples(page)
    ],
    ids=name_of,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_resolve(page):
    assert broken_links(page) == []


def test_a_faulty_page_is_caught(tmp_path):
    page = tmp_path / "page.md"
    links = "# A `b`, c\n[1](#a-b-c) [2](#d) [3](page.md#a-b-c) ![4](lost.png)\n"
    page.write_text(links + "```bash\npareto list \\\n  nonsense  # why\n```\n")
    assert broken_links(page) == ["#d", "lost.png"]
    with pytest.raises(AssertionError, match="nonsense"):
        run_examples(page)
    page.write_text("```python\nzero = 0\n```\n```python\n1 / zero\n```\n")
    with pytest.raises(ZeroDivisionError):
        run_examples(page)
    page.write_text("```python\nprint(1 + 1)\n```\n\n```text\n3\n```\n")
    with pytest.raises(AssertionError, match="2"):
        run_examples(page)


def test_the_messages_that_the_reference_quotes_are_in_the_source():
    source = " ".join(
        node.value
        for file in (ROOT / "pareto").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    page = (ROOT / "docs" / "reference" / "errors.md").read_text(encoding="utf-8")
    first_cells = re.findall(r'^\| ("[^|]+)\|', page, re.MULTILINE)
    quoted = re.findall(r'"([^"]+)"', " ".join(first_cells))
    assert quoted
    assert [words for words in quoted if words not in source] == []
