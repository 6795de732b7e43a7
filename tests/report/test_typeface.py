import io

import numpy as np
import pytest
from matplotlib import rc_context

from agescale.report import typeface
from agescale.report.figures.elements import parameter_label
from agescale.report.site_results import StoredParameter
from agescale.report.style import new_figure, use_style


def pixels(label, families):
    use_style()
    with rc_context({"font.family": families}):
        figure, axes = new_figure(size=(4, 1))
        axes.set_title(label)
        figure.savefig(io.BytesIO(), format="pdf")
        figure.canvas.draw()
        return np.asarray(figure.canvas.buffer_rgba())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("label", ["AVery δ¹⁸O (‰), m yr⁻¹ ±1σ", "Восток, Łódź"])
def test_labels_look_as_in_the_whole_typeface(label):
    families = typeface.families()
    assert len(families) == 2
    assert np.array_equal(pixels(label, families), pixels(label, [typeface.WHOLE]))


def test_the_whole_typeface_serves_where_the_cache_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("AGESCALE_CACHE", str(tmp_path / "file" / "cache"))
    assert typeface.families() == [typeface.WHOLE]


def test_a_label_with_mathtext_lacks_no_glyph(caplog):
    figure, axes = new_figure(size=(4, 1))
    axes.title.set(
        **parameter_label(StoredParameter("sigma_s", np.zeros(1), {"units": "m yr-0.5"}))
    )
    figure.canvas.draw()
    assert "$" in axes.title.get_text()
    assert "glyph" not in caplog.text
