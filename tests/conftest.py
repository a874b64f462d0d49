import gc
import os
import signal
from contextlib import nullcontext

import pytest

from studies import public_data

os.environ.setdefault("MPLBACKEND", "Agg")
# Each core has a test worker already, and idle BLAS threads spin.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# A shell starts background jobs deaf to Ctrl-C, which several tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)

# These go first, so that no worker is left with a long file at the end.
SLOW = ("tests/test_docs.py", "tests/studies/", "tests/batch/", "tests/problems/")
PAPERS = ("dr-allocation", "reserve-market", "microgrid", "dr-aggregator", "retailer")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW))


def pytest_collection_finish():
    # Spares the collector from walking through every imported library again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of public data; see docs/reference/public-data.md."""
    folder = public_data.folder()
    if not folder.is_dir():
        pytest.skip(f"the public data is absent; set {public_data.SETTING} to its folder")
    return folder


@pytest.fixture(scope="session", autouse=True)
def papers_built_once():
    """Even a tiny case takes a second to build. A Problem is immutable, so tests can share it."""
    from pareto.catalogue import loading

    load, built = loading._load, {}

    def load_once(name, data, parameters):
        if name not in PAPERS or data is not None:
            return load(name, data, parameters)
        key = name, repr(sorted(parameters.items()))
        if key not in built:
            built[key] = load(name, data, parameters)
        return built[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loading, "_load", load_once)
        yield


@pytest.fixture(scope="module", autouse=True)
def rough_figures():
    """Saved figures are drawn, but coarsely and with no layout pass. tests/plots does both."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    save = Figure.savefig

    def save_roughly(page, *arguments, **options):
        engine = page.get_layout_engine()
        page.set_layout_engine(None)
        # Embedding a TrueType font takes longer than drawing the figure.
        with rc_context({"pdf.fonttype": 3}):
            save(page, *arguments, **{"dpi": 30, **options})
        page.set_layout_engine(engine)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", save_roughly)
        patch.setattr("pareto.plots.style._laid_out", nullcontext)
        yield
