import numpy as np
import pandas as pd
import pytest

from pareto import InputError
from pareto.io.export import save_table, to_latex


def test_latex_is_booktabs_with_everything_escaped():
    frame = pd.DataFrame(
        {"cost_$": [2163751.0, np.nan], "ω": [-0.25, 0.5], "year": [2020, 2024]},
        index=pd.Index(["[R&D] 5%", r"\input{x}"], name="case"),
    )
    assert to_latex(frame, {"ω": ".3f"}).splitlines() == [
        r"\begin{tabular}{lrrr}",
        r"\toprule",
        r"case & cost\_\$ & $\omega$ & year \\",
        r"\midrule",
        r"{[}R\&D] 5\% & 2,163,751 & $-$0.250 & 2020 \\",
        r"\textbackslash{}input\{x\} & -- & 0.500 & 2024 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_a_table_that_is_too_tall_for_a_page_gets_a_warning():
    with pytest.warns(UserWarning, match="more than a page holds"):
        to_latex(pd.DataFrame({"a": range(80)}), columns=1)


def test_csv_keeps_every_digit_and_no_formula(tmp_path):
    files = save_table(pd.DataFrame({"name": ["=A1"], "value": [1 / 3]}), tmp_path / "beta0.95")
    assert [file.name for file in files] == ["beta0.95.csv", "beta0.95.tex"]
    assert files[0].read_text() == f"name,value\n'=A1,{1 / 3!r}\n"


def test_a_format_for_no_column_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'value'"):
        save_table(pd.DataFrame({"value": [1.0]}), tmp_path / "table", {"valu": ".1f"})
    assert not list(tmp_path.iterdir())
