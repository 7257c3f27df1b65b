"""`OpenMDAODriver` on real models, whose optima are published or follow by hand."""

import numpy as np
import pytest

import genocop

om = pytest.importorskip("openmdao.api")
sellar = pytest.importorskip("openmdao.test_suite.components.sellar")
# OpenMDAO says these of a model, whatever the driver.
pytestmark = [
    pytest.mark.filterwarnings("ignore:Constraints or objectives .* no partials were defined"),
    pytest.mark.filterwarnings("ignore:The following groups have a nonlinear solver"),
]


@pytest.fixture(autouse=True)
def _no_files_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENMDAO_WORKDIR", str(tmp_path))


def problem_of(part, **settings):
    driver = genocop.integrations.OpenMDAODriver(**{"maxfev": 40, "rng": 0} | settings)
    problem = om.Problem(driver=driver, reports=False)
    problem.model.add_subsystem("part", part, promotes=["*"])
    return problem, problem.model


class Formula(om.ExplicitComponent):
    """It gives f and g from a vector x, and declares only the derivatives that it is given."""

    def __init__(self, fun, slopes=None, start=(1.0, 1.0)):
        super().__init__()
        self.fun, self.slopes, self.start, self.seen = fun, slopes, start, []

    def setup(self):
        self.add_input("x", np.array(self.start))
        self.add_output("f")
        self.add_output("g")
        if self.slopes:
            self.declare_partials("*", "x")

    def compute(self, inputs, outputs):
        self.seen.append(inputs["x"].copy())
        outputs["f"], outputs["g"] = self.fun(inputs["x"])

    def compute_partials(self, inputs, partials):
        if self.slopes:
            partials["f", "x"], partials["g", "x"] = self.slopes(inputs["x"])


def on_a_disc(part, **settings):
    """For `plane`, the least f is -5, at (-3, -4)."""
    problem, model = problem_of(part, **settings)
    model.add_design_var("x", -6, 6)
    model.add_objective("f")
    model.add_constraint("g", upper=25)
    return problem


def plane(x):
    return 0.6 * x[0] + 0.8 * x[1], x @ x


def plane_slopes(x):
    return [0.6, 0.8], 2 * x


def test_sellar_with_its_derivatives():
    group = sellar.SellarDerivatives()
    group.nonlinear_solver = om.NonlinearBlockGS(atol=1e-12, rtol=1e-14, maxiter=50, iprint=-1)
    group.linear_solver = om.DirectSolver()
    problem, model = problem_of(group)
    model.add_design_var("z", np.array([-10, 0]), 10)
    model.add_design_var("x", 0, 10)
    model.add_objective("obj")
    model.add_constraint("con1", upper=0)
    model.add_constraint("con2", upper=0)
    result = problem.setup().run_driver()
    assert (result.success, result.exit_status) == (True, "SUCCESS")
    assert problem.get_val("obj") == pytest.approx(3.18339395, abs=1e-5)
    assert problem.get_val("z") == pytest.approx([1.977639, 0], abs=1e-4)
    assert result.deriv_evals > 2


@pytest.mark.parametrize("kind", ["right", "wrong", "half missing", "none", "turned off", "by differences"])
def test_derivatives_are_used_only_if_the_model_has_them(kind):
    slopes = {
        "wrong": lambda x: ([0.6, 0.8], -2 * x),
        "half missing": lambda x: ([0.6, 0.8], [2 * x[0], 0]),
        "none": None,
    }.get(kind, plane_slopes)
    problem = on_a_disc(part := Formula(plane, slopes, start=(1.0, 0.0)), target=-4.9999, maxfev=200)
    if kind == "by differences":
        problem.model.approx_totals()
    result = problem.setup(derivatives=kind != "turned off").run_driver()
    assert result.success
    assert problem.get_val("f") == pytest.approx(-5, abs=1e-4)
    assert (result.deriv_evals > 1) == (kind == "right")
    assert result.model_evals == len(part.seen)


@pytest.mark.parametrize("has_derivatives", [True, False])
@pytest.mark.parametrize(
    "scaling", [{"scaler": -2.0, "adder": 7.0}, {"ref": -3.0}, {"ref0": 9.0, "ref": 2.0}], ids=str
)
def test_negative_scaling_maximizes_and_leaves_the_limits_as_stated(scaling, has_derivatives):
    problem, model = problem_of(Formula(plane, plane_slopes if has_derivatives else None))
    model.add_design_var("x", -6, 6, **scaling)
    model.add_objective("f", **scaling)
    model.add_constraint("g", lower=1, upper=25, **scaling)
    result = problem.setup().run_driver()
    assert result.success
    assert (result.deriv_evals > 1) == has_derivatives
    assert problem.get_val("x") == pytest.approx([3, 4], abs=0.02)
    assert problem.driver.search_result.fun == pytest.approx(problem.driver.get_objective_values()["f"])


def test_derivatives_that_fail_at_some_designs_do_not_end_the_search():
    def slopes(x):
        if x[0] < 0:
            raise RuntimeError("Singular entry found")
        return plane_slopes(x)

    problem = on_a_disc(Formula(plane, slopes), target=-4.999, maxfev=300)
    assert problem.setup().run_driver().success
    assert problem.get_val("f") == pytest.approx(-5, abs=1e-3)


def test_a_part_without_derivatives_runs_at_each_design_beside_one_with_them():
    problem, model = problem_of(Formula(plane), target=-4.9999, maxfev=200)
    model.add_subsystem("last", om.ExecComp("h = f + 0 * x[0]", x=np.ones(2)), promotes=["*"])
    model.add_subsystem("report", om.ExecComp("twice = 2 * h"), promotes=["*"])
    model.add_design_var("x", -6, 6)
    model.add_objective("h")
    model.add_constraint("g", upper=25)
    assert problem.setup().run_driver().success
    assert problem.get_val("x") == pytest.approx([-3, -4], abs=0.05)
    assert problem.get_val("twice") == pytest.approx(-10, abs=1e-3)


def test_units_with_factors_and_offsets():
    part = om.ExecComp(
        ["f = length + heat / 100", "g = 2 * length"],
        length={"units": "m", "val": 2.0},
        heat={"units": "degK", "val": 300.0},
        f={"units": "m"},
        g={"units": "m"},
    )
    problem, model = problem_of(part)
    model.add_design_var("length", 100, 500, units="cm", ref=100)
    model.add_design_var("heat", 10, 90, units="degC")
    model.add_objective("f", units="km")
    model.add_constraint("g", lower=3000, units="mm")
    result = problem.setup().run_driver()
    assert result.success
    assert result.deriv_evals > 1
    assert [problem.get_val(name).item() for name in ("length", "heat")] == pytest.approx([1.5, 283.15])
    assert problem.driver.search_result.x == pytest.approx([150, 10])


@pytest.mark.parametrize(
    "indices",
    [{"indices": [1, -1], "flat_indices": True}, {"indices": om.slicer[:, 1]}],
    ids=["flat", "slice"],
)
def test_indices_aliases_and_equalities(indices):
    part = om.ExecComp(["f = x**2 + x[0, 1]**2", "y = x**3"], shape=(2, 2))
    problem, model = problem_of(part)
    model.add_design_var("x", np.array([-4, 0]), np.array([4, 1e30]), **indices)
    model.add_objective("f", index=3, flat_indices=True)
    model.add_constraint("y", indices=[3], flat_indices=True, equals=8)
    model.add_constraint("y", indices=[1], flat_indices=True, lower=1, alias="other")
    problem.setup().set_val("x", [[7, 3], [9, 3]])
    result = problem.run_driver()
    assert result.success
    assert result.deriv_evals > 1
    assert problem.get_val("x") == pytest.approx(np.array([[7, 1], [9, 2]]), abs=1e-5)


def test_an_index_that_is_not_flat_takes_a_whole_row():
    problem, model = problem_of(om.ExecComp("f = sum((x - 2)**2)", x=np.ones((2, 3))), target=3.0001)
    model.add_design_var("x", -5, 5, indices=[1])
    model.add_objective("f")
    assert problem.setup().run_driver().success
    assert problem.get_val("x") == pytest.approx(np.array([[1, 1, 1], [2, 2, 2]]), abs=0.01)


@pytest.mark.parametrize("method", ["auto", "genocop1"])
@pytest.mark.parametrize("slopes", [None, lambda x: (2 * x, [1, 2])], ids=["secants", "derivatives"])
def test_the_search_keeps_to_a_linear_constraint(slopes, method):
    problem, model = problem_of(
        Formula(lambda x: (x @ x, x[0] + 2 * x[1] + 3), slopes), method=method, maxfev=None, target=5 + 1e-9
    )
    model.add_design_var("x", -6, 6)
    model.add_objective("f")
    model.add_constraint("g", equals=8, linear=True, ref=4, ref0=1)
    assert problem.setup().run_driver().success
    assert problem.get_val("x") == pytest.approx([1, 2], abs=1e-4)
    assert problem.driver.search_result.evaluations.x @ [1, 2] == pytest.approx(5, abs=1e-10)


def test_a_constraint_that_is_wrongly_called_linear_is_still_met():
    problem, model = problem_of(Formula(plane, plane_slopes))
    model.add_design_var("x", -6, 6)
    model.add_objective("f")
    model.add_constraint("g", upper=25, linear=True)
    assert problem.setup().run_driver().success
    assert problem.get_val("x") == pytest.approx([-3, -4], abs=1e-3)


class Crew(om.ExplicitComponent):
    def setup(self):
        self.add_discrete_input("shifts", 1)
        self.add_discrete_input("people", np.array([1, 1]))
        self.add_input("pay", 0.0)
        self.add_output("cost")
        self.add_discrete_output("total", 0)

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        shifts, people = discrete_inputs["shifts"], discrete_inputs["people"]
        assert (type(shifts), people.dtype.kind) == (int, "i")
        outputs["cost"] = (
            (shifts - 2.2) ** 2 + ((people - [3.9, 1.2]) ** 2).sum() + (inputs["pay"] - 0.5) ** 2
        )
        discrete_outputs["total"] = int(people.sum())


@pytest.mark.parametrize("linear", [False, True])
def test_discrete_variables_and_responses(linear):
    problem, model = problem_of(Crew(), maxfev=400, target=0.8901)
    model.add_design_var("shifts", 0, 4)
    model.add_design_var("people", 0, 5)
    model.add_design_var("pay", -1, 1)
    model.add_objective("cost")
    model.add_constraint("total", upper=4, linear=linear)
    assert problem.setup().run_driver().success
    assert (problem.get_val("shifts"), problem.get_val("people").tolist()) == (2, [3, 1])


def fragile(x):
    if x[0] > 0:
        raise om.AnalysisError("no convergence")
    return plane(x)


def test_failed_runs_are_avoided_and_recorded_as_failures():
    problem = on_a_disc(part := Formula(fragile), target=-4.999, maxfev=300)
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql", record_viewer_data=False))
    result = problem.setup().run_driver()
    problem.cleanup()
    cases = om.CaseReader("./cases.sql").get_cases("driver")
    assert result.success
    assert len(cases) == result.model_evals == result.iter_count == len(part.seen)
    assert [bool(case.success) for case in cases] == [x[0] <= 0 for x in part.seen]
    assert cases[0].msg.endswith("no convergence")
    assert cases[-1]["f"] == problem.get_val("f") == pytest.approx(-5, abs=1e-3)


def test_derivatives_are_recorded():
    problem = on_a_disc(Formula(plane, plane_slopes), target=-4.999, callback=lambda result: False)
    problem.driver.add_recorder(om.SqliteRecorder("./cases.sql"))
    problem.driver.recording_options["record_derivatives"] = True
    problem.setup().run_driver()
    problem.cleanup()
    cases = [case for case in om.CaseReader("./cases.sql").get_cases("driver") if case.derivatives]
    assert len(cases) > 1
    for case in cases:
        assert case.derivatives["g", "x"].ravel() == pytest.approx(2 * case["x"])


class Root(om.ImplicitComponent):
    """Newton's method leaves NaN in y where x is negative."""

    def setup(self):
        self.add_input("x", -1.0)
        self.add_output("y", 1.0)
        self.declare_partials("y", "y", val=1.0)
        self.nonlinear_solver = om.NewtonSolver(solve_subsystems=False, err_on_non_converge=True, iprint=-1)
        self.linear_solver = om.DirectSolver()

    def apply_nonlinear(self, inputs, outputs, residuals):
        is_defined = inputs["x"] >= 0 and outputs["y"] < np.inf
        residuals["y"] = outputs["y"] - (inputs["x"] - 2) ** 2 if is_defined else np.nan
        if not is_defined:
            outputs.read_only, outputs["y"] = False, np.nan


def test_a_failure_does_not_spoil_later_runs():
    problem, model = problem_of(Root(), target=1e-6, maxfev=200)
    model.add_design_var("x", -5, 5)
    model.add_objective("y")
    assert problem.setup().run_driver().success
    assert problem.get_val("x") == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("fun", [lambda x: (x[0], 26 + x @ x), lambda x: fragile([1]), lambda x: (np.nan, 0)])
def test_no_success_without_a_feasible_design(fun):
    result = on_a_disc(Formula(fun), maxfev=15).setup().run_driver()
    assert (result.success, result.exit_status) == (False, "FAIL")


def test_no_success_if_the_linear_constraints_cannot_be_met():
    problem, model = problem_of(Formula(lambda x: (x @ x, x.sum())))
    model.add_design_var("x", -6, 6)
    model.add_objective("f")
    model.add_constraint("g", lower=13, linear=True)
    assert not problem.setup().run_driver().success
    assert problem.driver.search_result.status is genocop.Status.INFEASIBLE


def test_no_success_if_the_best_design_does_not_repeat():
    part = Formula(lambda x: (x[0], 30 * any((x == old).all() for old in part.seen[:-1])))
    problem = on_a_disc(part, maxfev=10)
    assert not problem.setup().run_driver().success
    assert problem.driver.search_result.success


def test_other_errors_come_through():
    with pytest.raises(ZeroDivisionError):
        on_a_disc(Formula(lambda x: 1 / 0)).setup().run_driver()


def test_a_second_run_sees_new_options_and_starts_from_the_first_ones_design():
    problem = on_a_disc(Formula(plane), maxfev=8).setup()
    problem.run_driver()
    first = problem.get_val("x").copy()
    problem.driver.options["maxfev"] = 30
    result = problem.run_driver()
    assert np.isclose(problem.driver.search_result.evaluations.x[:3], first).all(axis=1).any()
    assert problem.driver.search_result.nfev == 30
    assert result.model_evals == result.iter_count == 32
    assert problem.get_val("f") == pytest.approx(-5, abs=0.01)


def test_a_checkpoint_spares_the_runs(tmp_path):
    results = [
        on_a_disc(Formula(plane), maxfev=15, checkpoint=tmp_path / "run.db").setup().run_driver().model_evals
        for _ in range(2)
    ]
    assert results == [17, 2]


def test_several_objectives_give_a_front():
    problem, model = problem_of(om.ExecComp(["cost = x**2", "gain = -(x - 2)**2"]), maxfev=30)
    model.add_design_var("x", -5, 5)
    model.add_objective("cost")
    model.add_objective("gain", scaler=-1)
    assert problem.setup().run_driver().success
    front = problem.driver.search_result
    assert len(front) > 5
    assert np.abs(front.x - 1).max() < 1.2
    assert problem.get_val("x") == pytest.approx(front.knee().x)
    problem.driver.run_design(front.x[-1])
    assert problem.get_val("gain") == pytest.approx(-front.fun[-1, 1])


def test_bad_settings_are_refused_at_once():
    with pytest.raises(ValueError, match="workers must be 1"):
        genocop.integrations.OpenMDAODriver(workers=2)
    with pytest.raises(ValueError, match="maxfev"):
        genocop.integrations.OpenMDAODriver(maxfev=0)
    with pytest.raises(KeyError, match="max_gen"):
        genocop.integrations.OpenMDAODriver(max_gen=5)
