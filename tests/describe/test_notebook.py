import re
import sys
import threading
from types import SimpleNamespace

import pareto
from pareto.runtime.progress import Bar
from tests.made_up_fronts import AWKWARD, front_of, hedging_front
from tests.validation import stock


def cells(result):
    return re.findall(r"<t[hd] [^>]*>(.*?)</t[hd]>", result._repr_html_())


def test_a_front_and_a_comparison_show_a_table_and_a_figure():
    front = hedging_front()
    assert cells(front)[5:10] == ["0", "100", "200", "90", "0.00"]
    comparison = pareto.Comparison.of({"augmecon": front, "nsga2": front})
    assert cells(comparison)[:6] == ["Front", "AUGMECON", "NSGA-II", "Points", "4", "4"]
    assert "data:image/png;base64,iVBOR" in front._repr_html_()
    assert "<img" not in front_of([], complete=False)._repr_html_()


def test_a_point_shows_its_values_and_decisions():
    shown = cells(hedging_front()[1])
    assert shown[2:6] == ["Expected cost ($)", "102", "CVaR at 80% ($)", "150"]
    assert shown[-3:] == ["2", "contract", "10"]


def test_a_problem_and_its_validation():
    problem = stock.problem()
    assert cells(problem)[3:6] == ["expected_cost", "minimise", "Expected cost"]
    assert "5 scenarios" in problem._repr_html_()
    front = pareto.solve(problem, points=2, solver="highs")
    page = pareto.validate(front, stock.other(), solver="highs")._repr_html_()
    assert "Expected cost, out of sample" in page and "<img" in page


def test_names_stay_text():
    front = front_of([[1, 2]], names=(AWKWARD[4], "b"))
    assert "<img src=x" not in front._repr_html_() + front[0]._repr_html_()


def test_a_notebook_gets_a_bar_unasked_and_it_goes_at_the_end(monkeypatch):
    shown, counted = [], threading.Event()

    def update(data, raw):
        shown.append(data)
        if "2/5" in data.get("text/html", ""):
            counted.set()

    handle = SimpleNamespace(display=update, update=update)
    shell = SimpleNamespace(kernel=None, execution_count=1)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(DisplayHandle=lambda: handle)
    )
    with Bar(None).counting("points", 5) as advance:
        advance()
        advance()
        assert counted.wait(60)
    assert shown[-1] == {"text/plain": ""}
