"""The range, mean and spread of a vertical offset."""

import models
import numpy as np
import pytest
from running import cli

import ggxf_proj


@pytest.mark.slow
def test_info_and_plot_state_them(save, tmp_path):
    grid = models.box(40, 10, 42, 13, lambda lat, lon: lat - 40 + 0 * lon)
    offset = [models.parameter("heightOffset", sourceCrsAxis=0)]
    crss = {"source": 5703, "target": 3855, "interpolation": 6318}
    model = save(models.model("verticalOffsets", offset, [models.group(grid)], **crss))
    found = ggxf_proj.info(model)
    expected = {"minimum": 0, "maximum": 2, "mean": 1}
    expected["standard_deviation"] = np.linspace(0, 2, 5).std()
    assert {key: found["statistics"][key] for key in expected} == pytest.approx(expected)
    words = "from 0.0000 to 2.0000 metre, mean 1.0000"
    assert words in cli("info", model).stdout
    assert words in ggxf_proj.plot(model, tmp_path / "offset.svg").read_text()
