"""Names, options and labels are drawn as they are written."""

import os

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure

import genocop
from genocop import plot

TEXTS = ["$", "$$", "$$$", r"from $1 to \$2", "_hidden", os.fsdecode(b"caf\xe9")]
SHOWN = [*TEXTS[:-1], r"caf\udce9"]


@pytest.fixture
def drawn(monkeypatch):
    """The plain texts that reach the renderer."""
    texts = set()

    def note(renderer, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        if not ismath:
            texts.add(text.strip())

    def draw(picture, *args, **options):
        texts.clear()
        FigureCanvasAgg(figure := Figure())
        picture(*args, **options, ax=figure.subplots())
        figure.canvas.draw()
        return texts

    monkeypatch.setattr(RendererAgg, "draw_text", note)
    return draw


def test_options_names_and_legends(drawn):
    variables = {"$a$": genocop.Choice(TEXTS), "$^$": genocop.Real(0, 1)}
    problem = genocop.Problem(lambda v: v["$^$"], variables=variables)
    res = genocop.EvolutionaryOptimizer(method="de", maxfev=10, rng=0).minimize(problem)
    assert drawn(plot.feasible_region, problem, res, resolution=5) >= {*SHOWN, *variables}
    assert drawn(plot.convergence, dict.fromkeys(TEXTS, res)) >= set(SHOWN)


@pytest.mark.parametrize("count", [3, 4])
def test_the_labels_of_a_front(drawn, count):
    res = genocop.pareto(lambda x: [x[0], -x[0], 0, 0][:count], bounds=[(0, 1)], maxfev=4, rng=0)
    names = [f"$f_{index}$" for index in range(count)]
    assert drawn(plot.front, res, names=names, marked=dict.fromkeys(TEXTS, res.knee())) >= {*names, *SHOWN}
