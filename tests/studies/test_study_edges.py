"""What a study makes of tables, points and settings that are a little out of the ordinary."""

import numpy as np
import pandas as pd
import pytest

from genocop import AskTell, Choice, EvolutionaryOptimizer, Integer, Linear, Real, Status, minimize

SQUARE = [(0, 1)] * 2
NAMED = dict.fromkeys("ab", Real(0, 1))


def opened(constraints=(), settings=(), **space):
    optimizer = EvolutionaryOptimizer(**{"maxfev": 16, "rng": 0} | dict(settings))
    return AskTell(optimizer, constraints, **space)


def test_a_round_number_far_beyond_a_bound_is_no_rounding():
    with opened(bounds=[(20, 76)], x0=[75.5]) as study:
        study.ask(1)
        with pytest.warns(UserWarning, match=r"by 4\."):
            study.tell([80.0], 0.0)
        assert not study.best.success
        assert study.best.message.startswith("No told point meets the bounds")


@pytest.mark.parametrize(
    ("variable", "told", "other"), [(Integer(0, 100), 64, 60), (Real(0, 1, step=0.01), 0.53, 0.5)]
)
def test_another_step_is_not_corrected_by_mistake(variable, told, other):
    with opened(variables={"a": variable}) as study:
        study.tell({"a": told}, 1.0)
        with pytest.raises(ValueError, match="nothing to amend"):
            study.amend({"a": other}, 2.0)


def test_a_step_that_is_told_with_fewer_digits_is_that_step():
    with opened(variables={"a": Real(0, 0.25, step=0.125)}, x0={"a": 0.125}) as study:
        study.ask(1)
        study.tell({"a": 0.12}, 1.0)
        assert (study.pending, study.best.fun) == ([], 1.0)


def test_one_of_many_options_does_not_stand_in_for_the_next():
    with opened(variables={"dye": Choice([f"dye {n}" for n in range(30)])}, x0={"dye": "dye 7"}) as study:
        study.ask(1)
        study.tell({"dye": "dye 8"}, 1.0)
        assert study.pending == [{"dye": "dye 7"}]


def test_a_value_between_integers_is_shown_as_it_was_told():
    with opened(variables={"n": Integer(0, 9)}) as study:
        with pytest.warns(UserWarning, match=r"'n': 3\.4} misses the steps of n by 0\.4"):
            study.tell({"n": 3.4}, 1.0)
        assert study.best.evaluations.to_dataframe()["n"].tolist() == [3.4]


def test_shares_that_all_miss_their_sum_are_reported_as_such():
    with opened(Linear({"a": 1, "b": 1}, 1, 1), variables=NAMED) as study:
        with pytest.warns(UserWarning, match="by 0.004"):
            study.tell({"a": 0.502, "b": 0.502}, 1.0)
        assert (study.best.success, study.best.nfev) == (False, 1)
        assert "No told point meets" in study.best.message


def test_a_result_that_is_told_rounded_and_then_in_full_counts_once():
    with opened(bounds=SQUARE) as study:
        points = study.ask(2)
        study.tell(points.round(3), [1.0, 2.0])
        study.tell(points, [1.0, 2.0])
        assert study.best.nfev == 2


def test_maxiter_counts_plates_however_they_are_told():
    with opened(settings={"maxiter": 2}, bounds=SQUARE) as study:
        while not study.done:
            for x in study.ask(4):
                study.tell(x, x.sum())
    assert (study.result.status, study.result.nit, study.result.nfev) == (Status.MAXITER, 2, 8)


def test_a_plain_loop_with_maxiter_is_the_run_of_minimize():
    with opened(settings={"maxfev": None, "maxiter": 3}, bounds=SQUARE) as study:
        while not study.done:
            study.tell(points := study.ask(), [x @ x for x in points - 0.3])
    res = minimize(lambda x: (x - 0.3) @ (x - 0.3), bounds=SQUARE, maxiter=3, rng=0)
    assert (study.result.nfev, study.result.fun) == (res.nfev, res.fun)


def test_a_long_plain_loop_gets_many_points_at_a_time():
    with opened(settings={"maxfev": None}, bounds=SQUARE) as study:
        points = np.random.default_rng(0).random((150, 2))
        study.tell(points, points.sum(axis=1))
        assert len(study.ask()) > 1


def test_results_in_another_order_than_their_points_are_refused():
    with opened(variables=NAMED) as study:
        plate = pd.DataFrame(study.ask(3))
        with pytest.raises(ValueError, match="same row labels in another order"):
            study.tell(plate, plate["a"][::-1])
        assert len(study.pending) == 3


def test_columns_of_a_sheet_with_empty_rows_and_text():
    sheet = pd.DataFrame(
        {"a": [0.1, None, 0.2, 0.3], "b": [0.5, None, 0.6, 0.7], "y": [" 2", None, "n/a", "1"]}
    )
    with opened(variables=NAMED) as study:
        with pytest.raises(ValueError, match=r"fun\[0\] must be a number.*'1,5'"):
            study.tell(sheet[:1], ["1,5"])
        study.tell(sheet[["a", "b"]], sheet["y"])
        np.testing.assert_array_equal(study.best.evaluations.fun, [2, np.nan, 1])


def test_a_frame_with_headers_of_its_own_goes_by_place_if_the_variables_have_no_names():
    with opened(bounds=SQUARE) as study:
        plate = pd.DataFrame(study.ask(3), columns=["heat", "time"])
        study.tell(plate[:2], [1.0, 2.0])
        study.tell(plate.iloc[2], 0.0)
        assert study.best.x.tolist() == plate.iloc[2].tolist()


def test_options_that_look_like_blanks():
    with opened(variables={"additive": Choice(["none", "NA", "-", "wax"])}) as study:
        plate = study.ask(4)
        study.tell(plate, [float(own["additive"] != "-") for own in plate])
        assert (study.best.variables, study.best.nfev) == ({"additive": "-"}, 4)


def test_a_missing_cell_is_not_the_option_none():
    with (
        opened(variables=NAMED | {"additive": Choice(["none", "wax"])}) as study,
        pytest.raises(ValueError, match="no value for the variable 'additive'"),
    ):
        study.tell({"a": 0.5, "b": 0.5, "additive": None}, 1.0)


def test_a_plate_that_was_never_filled_in_is_not_one_of_failures():
    with opened(variables=NAMED, objective="gloss") as study:
        plate = pd.DataFrame(study.ask(2))
        for table in plate, plate.assign(glos=np.nan):
            with pytest.raises(ValueError, match=r"no column with the results \['gloss'\]"):
                study.tell(table)
        assert len(study.pending) == 2
        study.tell(plate.assign(gloss=np.nan))
        assert study.best.nfev == 2


def test_a_sheet_with_headers_only_is_a_warm_start():
    settings = {"warm_start": pd.DataFrame(columns=["a", "b", "cost", "gloss"])}
    with opened((), settings, variables=NAMED, objective="cost", limits={"gloss": (0, 1)}) as study:
        assert len(study.ask(3)) == 3


def test_accents_match_however_they_are_encoded():
    with opened(variables={"durée": Real(0, 1), "base": Choice(["crème", "gel"])}) as study:
        study.tell({"dure\u0301e": 0.5, "base": "cre\u0300me"}, 1.0)
        assert study.best.variables == {"durée": 0.5, "base": "crème"}


def test_errors_say_what_to_change():
    with opened(variables=NAMED) as study:
        with pytest.raises(TypeError, match="give AskTell an objective"):
            study.tell({"a": 0.5, "b": 0.5}, {"gloss": 1.0})
        with pytest.raises(ValueError, match=r"other columns are \['a;b;fun'\]"):
            study.tell([{"a;b;fun": "0;0;1"}])
        with pytest.raises(ValueError, match=r"must be finite.*row 1"):
            study.tell([{"a": 0, "b": 0}, {"a": np.inf, "b": 0}], [1, 2])
