"""A result in the user's terms, where the search has worked on columns and has minimized."""

import dataclasses

from .._evaluation.evaluations import Evaluations, details_of, with_details
from .._input import StandardForm
from .result import OptimizeResult


def shown(form: StandardForm, report: OptimizeResult) -> OptimizeResult:
    result = OptimizeResult(report)
    result.evaluations = shown_evaluations(form, report.evaluations)
    if form.sign < 0:
        result.fun = -report.fun
        result.population_energies = -report.population_energies
        result.history = dataclasses.replace(report.history, fun=-report.history.fun)
    if (coding := form.coding) is not None:
        result.variables = coding.named(report.x)
        result.x = coding.numbers(report.x[None])[0]
        result.population = coding.numbers(report.population)
        result.constr = report.constr[: len(report.constr) - sum(code.width > 1 for code in coding.codes)]
    return result


def shown_evaluations(form: StandardForm, evaluations: Evaluations) -> Evaluations:
    coding, goal = form.coding, form.goal
    if (coding is None and goal is None) or details_of(evaluations).designs is not None:
        return evaluations
    details = details_of(evaluations)._replace(coding=coding)
    x = evaluations.x if coding is None else coding.numbers(evaluations.x)
    fun, tables = evaluations.fun, evaluations.constraints
    if goal is not None:
        details = details._replace(objectives=goal.names, signs=goal.signs)
        fun = fun * goal.signs
        tables = {block.name: tables[block.name] for block in form.nonlinear if block.output is None}
    x.flags.writeable = fun.flags.writeable = False
    return with_details(
        dataclasses.replace(evaluations, x=x, fun=fun, constraints=tables), **details._asdict()
    )
