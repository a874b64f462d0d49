import logging
import re
import struct

import matplotlib as mpl
import pytest

from pareto import InputError, plots
from tests.made_up_fronts import hedging_front


@pytest.mark.parametrize(("columns", "inches"), [(1, 3.5), (2, 7.16)])
def test_width_and_fonts_hold_whatever_the_users_settings(tmp_path, columns, inches):
    theirs = {"savefig.bbox": "tight", "pdf.fonttype": 3, "text.usetex": True, "font.size": 30}
    with mpl.rc_context(theirs):
        before = dict(mpl.rcParams.copy())
        page = hedging_front().plot(columns=columns)
        pdf, svg, png = plots.save_figure(page, tmp_path / "f", ("pdf", "svg", "png"))
        page.savefig(tmp_path / "direct.pdf")
        assert dict(mpl.rcParams.copy()) == before
    for content in (pdf.read_bytes(), (tmp_path / "direct.pdf").read_bytes()):
        width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1])
        assert width == pytest.approx(72 * inches)
        assert b"/Type3" not in content
        assert content.count(b"/FontFile2") == content.count(b"/Type /FontDescriptor") > 0
    assert f'width="{72 * inches:g}pt"' in svg.read_text() and "<text" not in svg.read_text()
    assert struct.unpack(">I", png.read_bytes()[16:20])[0] == round(300 * inches)


def test_a_figure_shows_in_a_notebook_without_pyplot():
    page, _ = plots.figure()
    assert page._repr_png_().startswith(b"\x89PNG") and page.canvas.manager is None


def test_categories_still_label_their_axis():
    page, ax = plots.figure()
    ax.bar(["wind", "gas"], [1, 2], **plots.bars(1))
    page.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["wind", "gas"]


def test_series_differ_without_colour():
    looks = [plots.series(index) for index in range(40)]
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == 40


def test_bad_input(tmp_path):
    with pytest.raises(InputError, match="1 or 2 columns"):
        plots.figure(3)
    with pytest.raises(InputError, match="pdf, svg or png"):
        plots.save_figure(plots.figure()[0], tmp_path / "f", ("jpg",))


def test_saving_a_pdf_logs_nothing_when_pypsa_has_turned_on_logging(tmp_path, caplog):
    page, _ = plots.figure()
    with caplog.at_level(logging.INFO):
        plots.save_figure(page, tmp_path / "saved.pdf")
        page.savefig(tmp_path / "direct.pdf")
        assert logging.getLogger("fontTools.subset").isEnabledFor(logging.INFO)
    assert [record for record in caplog.records if record.name.startswith("fontTools")] == []
