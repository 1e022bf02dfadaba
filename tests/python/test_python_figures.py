"""Tables and figures hold the numbers of the results."""

import lab
import numpy as np
import pytest

import relaylab

SHORT = {"snr_db": [0, 10, 80], "lanes": 64, "stop": {"rounds": 20}}


def study():
    """In the shape that a scenario with `vary` prints."""
    runs = [
        {"values": {"scheme": scheme, "relays.2.delay": delay}}
        | lab.run(SHORT | {"snr_db": 10, "scheme": scheme, "relays": lab.relays(0, delay)})
        for scheme in ("alamouti", "bdt-tir")
        for delay in (1, 0)
    ]
    return relaylab.Result({"format": 1, "runs": [{key: run[key] for key in ("values", "points")} for run in runs]})


def test_the_html_is_a_table_that_escapes_its_title():
    result = relaylab.run(SHORT | {"title": "<b>"}, threads=1)
    page = result._repr_html_()
    assert "&lt;b&gt;" in page and page.count("<tr>") == 4 and f"<td>{result.points[1]['ber']:.3e}</td>" in page


@pytest.mark.heavy
def test_a_figure_has_each_result_with_its_intervals_and_bounds():
    first, second = (relaylab.run(SHORT | {"scheme": scheme}, threads=1) for scheme in ("alamouti", "golden"))
    ax = first.plot(second)
    assert ax.get_legend_handles_labels()[1] == ["scheme alamouti", "scheme golden"]
    line, _, (bars,) = ax.containers[0]
    *seen, unseen = first.points
    assert unseen["bit_errors"] == 0
    np.testing.assert_equal(line.get_ydata().astype(float), [point["ber"] for point in seen] + [np.nan])
    ends = [[point["ber_low"], point["ber_high"]] for point in seen]
    np.testing.assert_allclose([bar[:, 1] for bar in bars.get_segments()[:2]], ends)
    assert [[80, unseen["ber_high"]]] in [mark.get_xydata().tolist() for mark in ax.lines]
    assert first.to_pandas()["bit_errors"].tolist() == [point["bit_errors"] for point in first.points]
    with pytest.raises(relaylab.Error, match="no 'fer'"):
        first.plot(y="fer")


@pytest.mark.heavy
def test_a_study_has_a_column_and_an_axis_for_each_varied_key():
    result = study()
    table = result.to_pandas().set_index(["scheme", "relays.2.delay"])
    ax = result.plot(x="relays.2.delay")
    assert ax.get_legend_handles_labels()[1] == ["scheme alamouti, 10 dB", "scheme bdt-tir, 10 dB"]
    assert ax.containers[1][0].get_xydata().tolist() == [[delay, table.ber["bdt-tir", delay]] for delay in (0, 1)]
    assert len(result.plot().containers) == 4 and len(result.plot(x="scheme").containers) == 2
