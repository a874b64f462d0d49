"""Figures and tables on real IEEEtran pages. LaTeX itself is the judge of what fits."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from pareto import Comparison, plots
from pareto.io.export import to_latex
from tests.made_up_fronts import AWKWARD, front_of, hedging_front, sphere
from tests.plots.test_figures import MILLIONS, SWEEP

FLOAT = "\\begin{{{kind}}}\\centering\\caption{{Example}}\n{body}\n\\end{{{kind}}}\\clearpage\n"


@pytest.fixture
def faults(tmp_path):
    """Compiles (kind, columns, body) floats, and returns LaTeX's complaints of their size."""
    found = shutil.which("kpsewhich") and subprocess.run(
        ["kpsewhich", "IEEEtran.cls"], stdout=subprocess.PIPE
    )
    if not found or found.returncode:
        pytest.skip("LaTeX with IEEEtran is not installed")

    def compile_pages(floats):
        body = "".join(FLOAT.format(kind=k + "*" * (c - 1), body=b) for k, c, b in floats)
        start = r"\documentclass[journal]{IEEEtran}\usepackage{booktabs,graphicx}\begin{document}"
        (tmp_path / "paper.tex").write_text(f"{start}\n{body}\\end{{document}}\n", encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert run.returncode == 0, run.stdout[-2000:]
        return re.findall(r"(?:Overfull|Float too large).*", run.stdout)

    return compile_pages


def random_frame(rng):
    """Up to 20 columns of numbers or text, under headers of every letter that has a width."""
    letters = list("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789%&$€αΩ(),.-+=<*")

    def text():
        sizes = rng.integers(1, 14, rng.integers(1, 6))
        return " ".join("".join(rng.choice(letters, size)) for size in sizes)

    def column():
        numbers = rng.normal(size=2) * 10.0 ** rng.integers(-3, 11)
        return numbers if rng.random() < 0.7 else [text(), text()]

    return pd.DataFrame({text(): column() for _ in range(rng.integers(1, 20))})


def test_nothing_is_too_wide_or_too_tall(faults, tmp_path):
    long = front_of([[1, 2]], names=(AWKWARD[1], "a long name " * 9), complete=False)
    fronts = [hedging_front(), MILLIONS, long, front_of([]), sphere(300, 5, gap=np.nan)]
    methods = dict.fromkeys(("augmecon", "weighted-sum", "nsga2"), hedging_front())
    comparisons = map(Comparison.of, (methods, SWEEP, dict.fromkeys(AWKWARD, long)))
    results, rng = [*fronts, *comparisons], np.random.default_rng(0)
    frames = [hedging_front().to_frame(), Comparison.of(methods).metrics]
    frames += [random_frame(rng) for _ in range(12)]
    floats = []
    for columns in (1, 2):
        floats += [("table", columns, result.to_latex(columns)) for result in results]
        floats += [("table", columns, to_latex(frame, columns=columns)) for frame in frames]
        plots.save_figure(MILLIONS.plot(columns=columns), tmp_path / f"{columns}.pdf")
        floats.append(("figure", columns, f"\\includegraphics[width=\\linewidth]{{{columns}.pdf}}"))
    assert faults(floats) == []


def test_a_table_for_two_columns_is_caught_in_one(faults):
    assert faults([("table", 1, Comparison.of(SWEEP).to_latex(columns=2))])
