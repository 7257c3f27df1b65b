"""The program of the README's first command."""

import runpy
from pathlib import Path

import pytest


def test_the_spring_reaches_the_published_optimum(capsys):
    res = runpy.run_path(Path(__file__).parents[1] / "examples" / "spring.py")["main"]()
    assert res.success
    assert res.fun == pytest.approx(0.012665, rel=1e-4)
    printed = capsys.readouterr().out
    assert "wire diameter: 0.0517" in printed
    # The deflection and the stress bind at the published design.
    assert "deflection: 1\n" in printed
    assert "stress: 1\n" in printed
