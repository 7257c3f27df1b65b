"""A table as people keep it gives the clean table's result, or an error that names the cell."""

import io

import numpy as np
import pandas as pd
import pytest

from genocop import AskTell, Choice, EvolutionaryOptimizer, Integer, Maximize, Real, minimize

PROBLEM = {
    "variables": {"resin": Real(0, 1), "coats": Integer(1, 5), "hardener": Choice(["amine", "fast cure"])},
    "objective": Maximize("gloss"),
    "limits": {"viscosity": (None, 400)},
}
CLEAN = pd.DataFrame(
    {
        "resin": [0.25, 0.5, 0.75, 0.125],
        "coats": [1, 2, 3, 4],
        "hardener": ["amine", "fast cure", "amine", "fast cure"],
        "gloss": [60.5, 71.0, 90.0, np.nan],
        "viscosity": [120.0, 380.0, 510.0, np.nan],
    }
)
EMPTY = pd.DataFrame(np.nan, index=[0], columns=CLEAN.columns)
KEPT = {
    "another order": CLEAN[CLEAN.columns[::-1]],
    "more columns": CLEAN.assign(note=["ok", None, "cloudy", "gelled"], day=pd.Timestamp("2020-01-02")),
    "empty rows": pd.concat([EMPTY, CLEAN[:2], EMPTY, CLEAN[2:], EMPTY]),
    "nullable": CLEAN.convert_dtypes(),
    "text": pd.read_csv(io.StringIO(CLEAN.to_csv(index=False)), dtype=str, keep_default_na=False),
    "text with spaces": CLEAN.assign(
        gloss=[" 60.5", "7.1E+01 ", "+90", "n/a"], coats=["1.0", " 2", "3", "4"]
    ),
    "headers": CLEAN.set_axis(["\ufeffResin", " COATS", "Hardener ", "Gloss", "viscosity\xa0"], axis=1),
    "options": CLEAN.assign(hardener=["Amine", " FAST  cure", "amine ", "Fast Cure"]),
    "categories": CLEAN.astype({"hardener": "category"}),
    "an index": CLEAN.set_axis(["A1", "A2", "B1", "B2"]),
    "records": CLEAN.to_dict("records"),
}
AMBIGUOUS = {
    "row 2, column 'gloss'.*comma": CLEAN.assign(gloss=["60.5", "71", "1,090", ""]),
    "row 1, column 'viscosity'.*'<400'": CLEAN.assign(viscosity=["120", "<400", "510", ""]),
    "row 3, column 'resin'.*no value": CLEAN.assign(resin=[0.25, 0.5, 0.75, None]),
    "row 0, column 'resin'.*'25%'": CLEAN.assign(resin=["25%", 0.5, 0.75, 0.125]),
    r"\['gloss', 'Gloss'\].*row 0": CLEAN.assign(Gloss=1.0),
}


def opened(**options):
    return AskTell(EvolutionaryOptimizer(maxfev=20, rng=0, **options), **PROBLEM)


def state(study):
    seen = study.best.evaluations.to_dataframe()[CLEAN.columns]
    return seen.to_csv(), study.best.variables, study.best.fun, study.ask(3)


@pytest.mark.parametrize("kind", KEPT)
def test_a_table_is_told(kind):
    with opened() as clean, opened() as kept:
        clean.tell(CLEAN)
        kept.tell(KEPT[kind])
        assert kept.best.variables == {"resin": 0.5, "coats": 2, "hardener": "fast cure"}
        assert state(kept) == state(clean)


@pytest.mark.parametrize("kind", KEPT)
def test_a_table_is_a_warm_start(kind):
    with opened(warm_start=CLEAN) as clean, opened(warm_start=KEPT[kind]) as kept:
        assert (kept.best.fun, kept.best.nfev) == (71.0, 0)
        assert state(kept) == state(clean)


def test_minimize_takes_such_a_table_too():
    res = minimize(
        lambda v: {"gloss": 0.0, "viscosity": 0.0}, **PROBLEM, warm_start=KEPT["headers"], maxfev=2
    )
    assert res.fun == 71.0


@pytest.mark.parametrize("words", AMBIGUOUS)
def test_an_ambiguous_cell_is_named_and_nothing_is_recorded(words, tmp_path):
    with opened(checkpoint=tmp_path / "lab.db") as study, pytest.raises(ValueError, match=words):
        study.tell(AMBIGUOUS[words])
    with opened(checkpoint=tmp_path / "lab.db") as study:
        assert study.best.nfev == 0
    with pytest.raises(ValueError, match=words):
        opened(warm_start=AMBIGUOUS[words])


def test_an_unknown_option_is_named_with_its_row():
    with opened() as study, pytest.raises(ValueError, match=r"hardener.*'amin'.*row 2"):
        study.tell(CLEAN.assign(hardener=["amine", "amine", "amin", "amine"]))


def test_options_that_differ_only_in_case_are_not_guessed():
    with AskTell(
        EvolutionaryOptimizer(), variables={"gas": Choice(["CO", "Co"]), "flow": Real(0, 1)}
    ) as study:
        study.tell(pd.DataFrame({"gas": ["Co"], "flow": [0.5], "fun": [1.0]}))
        with pytest.raises(ValueError, match=r"row 0, column 'gas'.*could be any of"):
            study.tell(pd.DataFrame({"gas": ["co"], "flow": [0.25], "fun": [0.0]}))
        assert study.best.variables == {"gas": "Co", "flow": 0.5}
