"""Drawing and starting workers are most of a small study's time, so most tests do without."""

from pareto.batch import local, store, summary


def economise(patch, summary_figures=False):
    """`patch` is `setattr`, or monkeypatch's."""
    save = store.Store.save
    patch(local, "SECONDS_HERE", float("inf"))
    patch(store.Store, "save", lambda self, key, front, figure=False: save(self, key, front))
    if not summary_figures:
        patch(summary, "draw", lambda *arguments: None)
