"""What the plots show, and that they fit a journal's column."""

import itertools

import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import qenum
from helpers import queens, ring, sampled, triangle
from qenum import plots
from qenum.testing import ReferenceBackend


def column():
    return FigureCanvasAgg(Figure((3.4, 2.5), layout="constrained")).figure.subplots()


@pytest.fixture(scope="module")
def audit():
    backends = {f"a sampler with the bias={r}": ReferenceBackend(ratio=r) for r in (1, 3, 300)}
    return qenum.audit(ring(9), backends, reads=4000, seed=1)


@pytest.fixture(scope="module")
def result():
    graph = nx.relabel_nodes(nx.path_graph(62), "station {}".format)
    return sampled(qenum.max_independent_set(graph), verify=True)


def assert_reads_well(ax):
    figure = ax.figure
    figure.canvas.draw()
    whole = figure.get_tightbbox()
    assert min(whole.x0, whole.y0, 3.4 - whole.x1, 2.5 - whole.y1) > -0.01
    assert min(ax.get_position().size) > 0.4
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        labels = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
        boxes = [label.get_window_extent() for at, label in labels if low <= at <= high]
        assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


@pytest.mark.parametrize("name", ["counts", "comparison", "shares", "sweep"])
def test_several_sources_fit_a_column(audit, name):
    assert_reads_well(getattr(plots, name)(audit, column()))


@pytest.mark.parametrize("name", ["counts", "levels", "batches"])
def test_one_source_fits_a_column(audit, name):
    assert_reads_well(getattr(plots, name)(audit, column(), source=2))


@pytest.mark.parametrize("name", ["solutions", "means", "correlations", "progress", "counts"])
def test_a_result_fits_a_column(result, name):
    assert_reads_well(getattr(plots, name)(result, column()))


def test_no_source_is_left_out_in_silence():
    sources = {"_a": {"001": 90, "010": 10}, "b$^$": {"001": 10, "110": 30}}
    audit = qenum.audit(triangle(), samples=sources)
    assert_reads_well(ax := plots.counts(audit, column()))
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    assert heights == [[100 * n / sum(s.counts) for n in s.counts] for s in audit.sources]
    assert len(ax.get_legend().get_texts()) == 4
    for plot in (plots.levels, plots.batches):
        with pytest.warns(qenum.QenumWarning, match="shows only '_a'. Say which"):
            plot(audit, column())


def test_means_and_correlations_are_those_of_the_set(result):
    found, some = result.solution_set.where({"station 0": 1}), ["station 9", "station 40"]
    assert plots.means(found, column()).lines[1].get_ydata().tolist() == [*found.means.values()]
    image = plots.correlations(found, column(), labels=iter(some)).images[0]
    assert np.array_equal(image.get_array(), found.correlations(some))
    board = plots.means(qenum.count_optima(queens(4)), column()).images[0].get_array()
    assert board[0].tolist() == [0, 0.5, 0.5, 0]
    with pytest.raises(ValueError, match="no solution to average"):
        plots.means(found.where({"station 1": 1}), column())


def test_the_report_of_a_large_set_has_each_mean(result):
    assert f"<td>station 0</td><td>{31 / 32:.4g}</td>" in result.to_html()
    assert "Every variable has the mean 0 over the 42" in sampled(ring(21)).to_html()
    assert "<h2>Means" not in sampled(triangle()).to_html()
