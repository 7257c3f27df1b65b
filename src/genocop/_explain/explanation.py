"""What `explain` returns."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.display import readable
from .._base.types import FloatArray
from .._evaluation.evaluations import Evaluations
from .._evaluation.tables import Table, frame_of
from .analysis import Analysis
from .evidence import Evidence
from .marginals import Verdict
from .prediction import predict, read_points
from .records import Alternative, ExplainedLimit, ExplainedTolerance
from .wording import as_html, as_text, describe
from .worst_cases import at_worst, tolerances

if TYPE_CHECKING:
    from pandas import DataFrame


@readable
class Explanation:
    """What the evaluations show about a design: which limit costs what, what matters, and what else works.

    A result's ``explain`` makes it, with no call of your functions. It prints as a few tables and sentences.
    Where the evaluations cannot determine a figure, that is NaN.

    Attributes
    ----------
    constraints : dict of str to ExplainedLimit
        Each of ``limits`` under its output's name, and each constraint as ``"constraints[0]"`` and so on.
        Several values have an entry each, such as ``"margin[2]"`` or ``"constraints[0][2]"``. A limit on an
        array also has one under its plain name, with its worst element and the marginal of the whole limit.
        For a point of a front, the other objectives count as limits at their present values.
    bounds : dict of str to ExplainedLimit
        The bounds of each variable that is a number, under its name or as ``"x[0]"`` and so on.
    tolerances : dict of str to ExplainedTolerance
        What each of ``tolerances`` costs. With those or ``scenarios``, a limit's value is that of its worst
        case.
    importance : dict of str to dict of str to float
        For the objective, under its name or as ``"fun"``, and then for each active limit: each variable's
        share of the effects, the largest first. An effect is the change when that variable alone moves by a
        tenth of its range, or takes its other options.
    alternatives : list of Alternative
        Up to five designs with other options or in other valleys, the best first.
    conflicts : dict of str to float
        If no design is feasible, the limits at fault. Each has the value to which it alone would have to be
        relaxed, as far as the points show, or NaN if that is not seen to suffice.
    is_local_optimum : bool or None
        Whether no small change of the continuous variables gains much; ``None`` if the points cannot tell.
    more_calls_pay : bool
        Whether more calls are likely to give a better design.

    See Also
    --------
    genocop.plot.explanation : A plot of it.

    Examples
    --------
    A can of 330 ml must not be taller than 6 cm.

    >>> import math
    >>> import genocop
    >>> def can(v):
    ...     r, h = v["radius"], v["height"]
    ...     return {"metal": 2 * math.pi * r * (r + h), "volume": math.pi * r**2 * h}
    >>> sizes = {"radius": genocop.Real(2, 8), "height": genocop.Real(4, 6)}
    >>> goal = {"objective": "metal", "limits": {"volume": (330, None)}}
    >>> why = genocop.minimize(can, variables=sizes, maxfev=40, rng=0, **goal).explain()
    >>> print(round(why.constraints["volume"].marginal, 2), round(why.bounds["height"].marginal))
    0.57 -5
    >>> print(list(why.importance["metal"]), why.more_calls_pay)
    ['radius', 'height'] False
    """

    constraints: dict[str, ExplainedLimit]
    bounds: dict[str, ExplainedLimit]
    tolerances: dict[str, ExplainedTolerance]
    importance: dict[str, dict[str, float]]
    alternatives: list[Alternative]
    conflicts: dict[str, float]
    is_local_optimum: bool | None
    more_calls_pay: bool

    @np.errstate(all="ignore")
    def __init__(
        self, evaluations: Evaluations, x: FloatArray | None, is_feasible: bool, aim: int = 0
    ) -> None:
        self._evidence = Evidence(evaluations, x, aim)
        analysis = Analysis(self._evidence, is_feasible)
        self.constraints = at_worst(self._evidence, analysis.explained(analysis.limits), analysis.limits)
        self.bounds = at_worst(self._evidence, analysis.explained(analysis.bounded), analysis.bounded)
        self.tolerances = tolerances(analysis)
        self.importance = analysis.importance()
        self.alternatives = analysis.alternatives
        self.conflicts = analysis.conflicts
        self.is_local_optimum = {Verdict.OPTIMUM: True, Verdict.IMPROVABLE: False}.get(
            analysis.standing.verdict
        )
        self.more_calls_pay = analysis.more_calls_pay()
        parts = describe(
            analysis, self.constraints, self.bounds, self.tolerances, self.importance, self.more_calls_pay
        )
        self._text = as_text(parts)
        self._html = as_html(parts)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return self._html

    @overload
    def predict(self, points: Mapping[str, object]) -> tuple[dict[str, float], dict[str, float]]: ...

    @overload
    def predict(self, points: Table | ArrayLike) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]: ...

    def predict(self, points: object) -> tuple[Mapping[str, object], Mapping[str, object]]:
        """Estimate the outputs at other designs, without running them.

        Parameters
        ----------
        points : dict, list of dicts, data frame, or array_like of shape (n,) or (points, n)
            The designs. A variable that a dict or a table leaves out keeps its value in the explained design.

        Returns
        -------
        means : dict
            The objective, each constraint and each other numeric output, by name: a number for one design,
            and an array for several. It is NaN where the evaluations cannot tell, or runs seem to fail.
        errors : dict
            Their standard errors.

        Raises
        ------
        ValueError
            If a name, an option or the number of variables is wrong.

        Examples
        --------
        >>> import genocop
        >>> res = genocop.minimize(lambda x: x @ x, bounds=[(-1, 2)] * 2, maxfev=30, rng=0)
        >>> means, errors = res.explain().predict({"x[0]": 0.5})
        >>> print(round(means["fun"], 2), errors["fun"] < 0.01)
        0.25 True
        """
        with np.errstate(all="ignore"):
            xs, is_alone = read_points(self._evidence, points)
            means, errors = predict(self._evidence, xs)
        if not is_alone:
            return means, errors
        return {k: float(own[0]) for k, own in means.items()}, {k: float(own[0]) for k, own in errors.items()}

    def to_dataframe(self) -> "DataFrame":
        """Return the limits and bounds as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each of `constraints` and `bounds`. The columns are ``name``, ``kind``, which is
            ``"constraint"`` or ``"bound"``, and the fields of `ExplainedLimit`.
        """
        kinds = {"constraint": self.constraints, "bound": self.bounds}
        rows = [(name, kind, *vars(own).values()) for kind in kinds for name, own in kinds[kind].items()]
        names = ["name", "kind", *(field.name for field in dataclasses.fields(ExplainedLimit))]
        return frame_of({name: [row[at] for row in rows] for at, name in enumerate(names)})
