"""Every public name has a numpydoc docstring with its sections, and every example in one runs."""

import doctest
import inspect
import re
import typing
from importlib.util import find_spec

import matplotlib
import pytest
from matplotlib import pyplot

import genocop
from genocop import engines, handlers, operators

MODULES = [genocop, *(own for name in genocop.__all__ if inspect.ismodule(own := getattr(genocop, name)))]
if find_spec("openmdao") is None:  # It cannot be installed beside the oldest NumPy.
    MODULES.remove(genocop.integrations)
HOMES = {
    value: f"{module.__name__}.{name}"
    for module in MODULES
    for name in module.__all__
    if inspect.isclass(value := getattr(module, name)) or inspect.isfunction(value)
}
# A run makes these, so they describe their attributes and not their constructors.
HANDED_OUT = {
    *(genocop.OptimizeResult, genocop.ParetoResult, genocop.ParetoPoint, genocop.History, genocop.Status),
    *(genocop.LeastSquaresResult, genocop.Explanation, genocop.ExplainedLimit, genocop.Alternative),
    *(genocop.ExplainedTolerance, genocop.tools.Yield),
    *(genocop.Run, genocop.Archive, genocop.Scales, genocop.Choices, genocop.Population, genocop.Polytope),
    *(genocop.tools.Comparison, genocop.tools.ComparisonRow, genocop.tools.Difficulty),
    *(genocop.problems.PublishedProblem, genocop.problems.ScalableProblem),
}
PROTOCOLS = {genocop.Engine, genocop.ConstraintHandler, operators.Operator}
# Every other part, and every other problem, comes from a publication and must cite it.
OUR_OWN = {
    *(genocop.EngineState, genocop.HandlerState, engines.Member, engines.Portfolio, engines.AutoPortfolio),
    *(engines.EdgeSearch, engines.FrontPortfolio),
    *(genocop.problems.PublishedProblem, genocop.problems.ScalableProblem, genocop.problems.scalable),
    *PROTOCOLS,
}
SECTIONS = (
    "Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns", "See Also", "Notes", "References",
    "Examples",
)  # fmt: skip


def sections(public):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(public.__doc__ or "") + "\n", flags=re.M)
    return {"Summary": parts[0].strip()} | dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(section):
    """The names that a section describes, as in `lb, ub : float`."""
    lines = re.findall(r"^(?! )([\w*, ]+?)(?: : .*)?\n {4}\S", section, re.MULTILINE)
    return [name.strip("* ") for line in lines for name in line.split(",")]


def methods(public):
    own = vars(public).items() if inspect.isclass(public) else ()
    return {
        name: function
        for name, member in own
        if not name.startswith("_") and inspect.isfunction(function := getattr(member, "__func__", member))
    }


def check_call(function, found):
    arguments = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    assert entries(found.get("Parameters", "")) == arguments
    if inspect.isfunction(function) and function.__annotations__["return"] is not None:
        assert "Returns" in found


@pytest.mark.parametrize("public", HOMES, ids=HOMES.values())
def test_a_public_name_has_its_sections(public):
    summary, *titles = found = sections(public)
    assert found[summary]
    assert titles == [title for title in SECTIONS if title in titles]
    assert ">>>" in found.get("Examples", "")
    if public in HANDED_OUT:
        fields = [name for name in inspect.get_annotations(public) if not name.startswith("_")]
        assert set(fields) <= set(entries(found.get("Attributes", "")))
    elif public not in PROTOCOLS and public is not genocop.Refusal:
        check_call(public, found)
    if re.match(r"genocop\.(handlers|engines|operators|problems)\.", HOMES[public]) and public not in OUR_OWN:
        assert re.search(r"\b(19|20)\d\d\b|Michalewicz|Kato", found.get("References", ""))


@pytest.mark.parametrize("public", [own for own in HOMES if methods(own)], ids=HOMES.get)
def test_a_public_method_has_its_sections(public):
    for name, function in methods(public).items():
        if name == "start" and public not in PROTOCOLS:
            continue  # The protocols describe it for every part.
        found = sections(function)
        assert found["Summary"], name
        check_call(function, found)


@pytest.mark.parametrize("public", HOMES, ids=HOMES.values())
def test_the_examples_print_what_they_say(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    runner, report = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE), []
    for own in (public, *methods(public).values()):
        test = doctest.DocTestParser().get_doctest(own.__doc__ or "", {}, HOMES[public], None, 0)
        runner.run(test, out=report.append)
    pyplot.close("all")
    assert runner.tries
    assert not runner.failures, "".join(report)


@pytest.mark.parametrize("public", HOMES, ids=HOMES.values())
def test_help_shows_no_expanded_types(public):
    for function in (public, *methods(public).values()):
        if inspect.isfunction(function := function.__init__ if inspect.isclass(function) else function):
            assert not re.search(r"\w: |->|\bat 0x", str(inspect.signature(function)))


def test_the_annotations_are_still_there():
    assert typing.get_type_hints(genocop.read_checkpoint)["return"] is genocop.Evaluations


@pytest.mark.parametrize(
    "source",
    [
        "EvolutionaryOptimizer()",
        "EvolutionaryOptimizer(handler=Repair(search='random'), engine=FloatGA(), maxfev=100)",
        "HomomorphousDecoder()",
        "Real(lb=1, ub=10, log=True)",
    ],
)
def test_a_repr_shows_what_differs_from_the_defaults(source):
    assert repr(eval(source, {name: getattr(genocop, name) for name in genocop.__all__})) == source


@pytest.mark.parametrize("module", [handlers, engines, operators], ids=lambda module: module.__name__)
def test_a_part_with_its_defaults_shows_only_its_name(module):
    parts = [part for part in HOMES if HOMES[part].startswith(module.__name__) and part not in PROTOCOLS]
    for part in set(parts) - {engines.BoundarySearch}:  # It needs one of two arguments.
        if all(own.default is not own.empty for own in inspect.signature(part).parameters.values()):
            assert repr(part()) == f"{part.__name__}()"
