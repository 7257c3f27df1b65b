"""A population as parallel arrays."""

from dataclasses import dataclass

import numpy as np

from .display import readable
from .types import BoolArray, FloatArray, IntArray


@readable
@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Population:
    """Evaluated points as parallel arrays, one member a row, for writers of handlers and engines.

    `Run.evaluate` and a handler's ``evaluate`` return one. It holds raw values and no fitness, since most
    penalties change over time. Its methods make new populations, and ``len`` gives the number of members.

    Attributes
    ----------
    genes : ndarray of shape (members, genes)
        What the engine varies, in the handler's domain. For most handlers, the genes are the points.
    points : ndarray of shape (members, dimension)
        Where the functions were called, in the coordinates of `Run.polytope`.
    objective : ndarray of shape (members,)
        The objective; inf where it was NaN or was not called.
    residuals : ndarray of shape (members, columns)
        A column for each limit of a nonlinear constraint: ``g`` in ``g <= 0``, or ``h`` in ``h = 0``.
        NaN is stored as inf.
    violations : ndarray of shape (members, columns)
        ``max(0, g)`` and ``abs(h)``, in the same columns.

    See Also
    --------
    genocop.Run : What evaluates points.

    Examples
    --------
    This engine joins the parents and their offspring, and takes the better half.

    >>> import genocop
    >>> class PlusState(genocop.EngineState):
    ...     def step(self, population):
    ...         steps = 0.1 * self.run.rng.standard_normal(population.genes.shape)
    ...         offspring = self.handler.evaluate(self.handler.domain.move(population.genes, steps))
    ...         everyone = population.join(offspring)
    ...         return everyone.take(self.handler.order(everyone)[: len(population)])
    >>> class Plus:
    ...     def start(self, run, handler, population_size):
    ...         return PlusState(run, handler, population_size or 10)
    >>> res = genocop.minimize(lambda x: x @ x, bounds=[(-1, 2)] * 2, engine=Plus(), target=1e-3, rng=0)
    >>> print(res.status.name)
    TARGET_REACHED
    """

    genes: FloatArray
    points: FloatArray
    objective: FloatArray
    residuals: FloatArray
    violations: FloatArray

    def __len__(self) -> int:
        return len(self.objective)

    def __repr__(self) -> str:
        shapes = f"points of shape {self.points.shape}, residuals of shape {self.residuals.shape}"
        return f"<Population with {shapes}>"

    def take(self, rows: IntArray | BoolArray | slice) -> "Population":
        """Select some members.

        Parameters
        ----------
        rows : ndarray of int or bool, or slice
            The members to select.

        Returns
        -------
        Population
            Those members, in that order. For a slice, the arrays are views.
        """
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":
            # Several times faster than indexing.
            return Population(*[array.take(rows, axis=0) for array in self._arrays()])
        return Population(*[array[rows] for array in self._arrays()])

    def join(self, *others: "Population") -> "Population":
        """Concatenate populations.

        Parameters
        ----------
        *others : Population
            The populations to append.

        Returns
        -------
        Population
            These members, followed by those of `others`.
        """
        parts = [self._arrays(), *(other._arrays() for other in others)]
        return Population(*map(np.concatenate, zip(*parts, strict=True)))

    def put(self, rows: IntArray | BoolArray, other: "Population") -> "Population":
        """Replace some members, in a copy.

        Parameters
        ----------
        rows : ndarray of int or bool
            The members to replace.
        other : Population
            A new member for each of them.

        Returns
        -------
        Population
            A copy with the members of `other` at `rows`.
        """
        arrays = [array.copy() for array in self._arrays()]
        for array, new in zip(arrays, other._arrays(), strict=True):
            array[rows] = new
        return Population(*arrays)

    def with_genes(self, genes: FloatArray) -> "Population":
        """Give the same evaluated points other genes.

        Parameters
        ----------
        genes : ndarray of shape (members, genes)
            The new genes.

        Returns
        -------
        Population
            A population that shares its other arrays with this one.
        """
        return Population(genes, self.points, self.objective, self.residuals, self.violations)

    def _arrays(self) -> tuple[FloatArray, ...]:
        return self.genes, self.points, self.objective, self.residuals, self.violations
