"""What matters, what else would work, what if, and how it all reads."""

import functools
import math

import matplotlib
import numpy as np
import pandas
import pytest
from matplotlib import pyplot
from scipy.optimize import LinearConstraint

import genocop
from genocop import Choice, Integer, Real

NAME = "<b>$x_1$ & co"
VARIABLES = {
    NAME: Real(1, 3),
    "idle": Real(0, 1),
    "width": Real(1, 3),
    "metal": Choice(["steel", "$$", "gold"]),
}
PRICES = {"steel": 1.0, "$$": 1.5, "gold": 4.0}


def simulate(v):
    area = v[NAME] * v["width"]
    return {"cost": PRICES[v["metal"]] * (3 * v[NAME] + v["width"]), "<i>area": area, "twice": 2 * area}


@functools.cache
def result():
    limits = {"<i>area": (4, None)}
    return genocop.minimize(simulate, variables=VARIABLES, objective="cost", limits=limits, maxfev=90, rng=0)


@functools.cache
def explained():
    return result().explain()


def test_importance_has_each_variables_share_and_a_category_too():
    importance = explained().importance
    assert list(importance) == ["cost", "<i>area"]
    assert list(importance["cost"]) == ["metal", NAME, "width", "idle"]
    assert importance["cost"][NAME] == pytest.approx(3 * importance["cost"]["width"], rel=0.1)
    assert importance["<i>area"]["metal"] + importance["<i>area"]["idle"] < 0.05
    assert sum(importance["cost"].values()) == pytest.approx(1)


def test_a_variable_matters_at_the_bottom_of_a_valley_too():
    res = genocop.minimize(lambda x: 4 * x[2] ** 2 + x[0] ** 2, bounds=[(-1, 2)] * 3, maxfev=60, rng=0)
    assert res.explain().importance["fun"] == pytest.approx({"x[2]": 0.8, "x[0]": 0.2, "x[1]": 0}, abs=0.02)


def test_the_alternatives_are_the_best_evaluated_design_in_each_other_material():
    res, table = result(), result().evaluations.to_dataframe()
    best = table[table["<i>area"] >= 4 - 1e-8].groupby("metal")["cost"].min().drop("steel").sort_values()
    found = explained().alternatives
    assert len(found)
    assert {own.variables["metal"]: own.fun for own in found} == dict(best)
    for own in found:
        assert own.outputs == simulate(own.variables)
        assert (own.loss, own.difference) == (own.fun - res.fun, f"metal={own.variables['metal']!r}")


def test_each_alternative_lies_in_a_valley_of_its_own():
    def himmelblau(x):
        return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2 + 0.1 * x[0]

    def valleys(seed):
        res = genocop.minimize(himmelblau, bounds=[(-5, 5), (-5, 5), (0, 1)], maxfev=1500, rng=seed)
        found = res.explain().alternatives
        quadrants = [tuple(np.sign(x[:2])) for x in (res.x, *(own.x for own in found))]
        assert len(set(quadrants)) == len(quadrants)
        assert {own.difference for own in found} <= {"another valley"}
        return len(quadrants)

    # Which valleys a search goes to the bottom of is a matter of chance.
    assert any(valleys(seed) >= 3 for seed in range(4))


def test_one_curved_valley_has_no_alternative():
    def rosenbrock(x):
        return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2

    assert genocop.minimize(rosenbrock, bounds=[(-2, 2)] * 2, maxfev=900, rng=0).explain().alternatives == []


def test_no_more_calls_once_every_design_is_known():
    why = genocop.minimize(lambda v: (v["n"] - 2) ** 2, variables={"n": Integer(0, 5)}, rng=0).explain()
    assert not why.more_calls_pay
    assert "Every design has been evaluated" in str(why)


class TestPredict:
    def test_what_if_one_variable_changes(self):
        design = result().variables | {NAME: 1.5}
        means, errors = explained().predict({NAME: 1.5})
        assert means == pytest.approx(simulate(design), rel=0.02)
        assert all(0 < error < 0.3 for error in errors.values())

    def test_lists_frames_and_arrays_agree(self):
        res, designs = result(), [result().variables | {"width": width} for width in (2.0, 2.5)]
        numbers = [[res.x[0], res.x[1], width, res.x[3]] for width in (2.0, 2.5)]
        found = [explained().predict(own)[0]["cost"] for own in (designs, pandas.DataFrame(designs), numbers)]
        assert np.array(found) == pytest.approx(
            np.tile([simulate(own)["cost"] for own in designs], (3, 1)), rel=0.02
        )

    def test_the_errors_cover_the_truth_all_over_the_ranges(self):
        def cost(x):
            return np.sin(3 * x[0]) * np.exp(x[1]) + x[0] ** 2

        why = genocop.minimize(cost, bounds=[(-1, 1)] * 2, maxfev=60, rng=0).explain()
        points = np.random.default_rng(0).uniform(-1, 1, (200, 2))
        means, errors = why.predict(points)
        assert np.mean(np.abs(means["fun"] - cost(points.T)) < 3 * errors["fun"]) > 0.8
        assert np.nanmedian(errors["fun"]) < 0.2

    def test_no_number_far_away_or_where_runs_fail(self):
        def cost(x):
            return math.nan if x[0] > 0.6 else np.cos(5 * x[0]) + x[1] ** 2

        why = genocop.minimize(
            cost, LinearConstraint([1, 2], ub=9), bounds=[(0, 1)] * 2, maxfev=60, rng=0
        ).explain()
        means, _ = why.predict([[0.99, 0.1], [-50, 0.5]])
        assert np.isnan(means["fun"]).all()
        assert means["constraints[0]"] == pytest.approx([1.19, -49])

    @pytest.mark.parametrize(
        ("points", "words"),
        [
            ({"widht": 2}, "Did you mean 'width'"),
            ({"metal": "wood"}, "must be one of"),
            ([1, 2], "each of the 4 variables"),
            ([1, 1, 1, np.inf], "finite"),
            ([1, 1, 1, 7], "option"),
        ],
    )
    def test_bad_points(self, points, words):
        with pytest.raises(ValueError, match=words):
            explained().predict(points)


class TestReading:
    def test_the_text_and_the_notebook_have_the_same_words_and_names_stay_text(self):
        text, page = str(explained()), explained()._repr_html_()
        assert "<i>area >= 4" in text
        assert "&lt;i&gt;area &gt;= 4" in page
        assert "<b>" not in page
        assert "<i>" not in page
        assert all(words in text and words in page for words in ("local optimum", "Marginal", "More calls"))

    def test_the_data_frame(self):
        frame = explained().to_dataframe().set_index("name")
        assert list(frame.index) == ["<i>area", NAME, "idle", "width"]
        assert list(frame["kind"]) == ["constraint", "bound", "bound", "bound"]
        assert frame.loc["<i>area", "marginal"] == explained().constraints["<i>area"].marginal

    def test_the_plot(self):
        matplotlib.use("agg")
        ax = genocop.plot.explanation(explained())
        ax.figure.canvas.draw()
        shares = explained().importance["cost"]
        assert [bar.get_width() for bar in ax.containers[0]] == pytest.approx(
            100 * np.array([*shares.values()])
        )
        assert ax.get_yticklabels()[1].get_text().startswith(NAME.replace("$", r"\$"))
        assert "marginal" in ax.get_legend().get_texts()[1].get_text()
        pyplot.close("all")
        with pytest.raises(TypeError, match=r"res\.explain\(\)"):
            genocop.plot.explanation(result())

    def test_many_limits_and_variables_stay_short(self):
        def many(x):
            return {"cost": x.sum(), "each": np.tile(x, 50) * np.linspace(1, 2, 600)}

        goal = {"objective": "cost", "limits": {"each": (0.5, None)}}
        why = genocop.minimize(many, bounds=[(0, 1)] * 12, method="de", maxfev=100, rng=0, **goal).explain()
        assert len(why.constraints) == 601
        assert len(str(why).splitlines()) < 45


@pytest.mark.parametrize(("best", "pays"), [(8, False), (9, True)])
def test_a_step_of_an_integer_that_the_points_have_not_tried(best, pays):
    def simulate(v):
        return {"cost": v["size"] + 0.1 * (v["count"] - best) ** 2, "load": v["size"] + 0.01 * v["count"]}

    rng = np.random.default_rng(0)
    designs = [{"count": 8, "size": 0.92 + step} for step in (0, 0.01, 0.03, -0.02, 0.1, -0.1, 0.3)]
    designs += [{"count": count, "size": size} for count in range(3, 8) for size in rng.uniform(1, 2, 6)]
    res = genocop.minimize(
        simulate,
        variables={"count": Integer(1, 15), "size": Real(0, 2)},
        objective="cost",
        limits={"load": (1, None)},
        warm_start=[design | simulate(design) for design in designs],
        target=5,
    )
    why = res.explain()
    assert (res.variables["count"], why.is_local_optimum, why.more_calls_pay) == (8, True, pays)
    assert ("count=9" in str(why)) == pays
