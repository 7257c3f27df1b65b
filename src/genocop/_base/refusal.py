"""How a handler or an engine declines a run."""


class Refusal(ValueError):
    """The error by which a handler or an engine declines a run. It is a `ValueError`.

    Raise it in ``start``, with a message, if the problem, the handler or the population size does not suit
    your part. The functions of `genocop.tools` report a refusal and go on, whereas they treat any other
    exception as a fault.

    Examples
    --------
    GENOCOP takes linear constraints only.

    >>> import genocop
    >>> disc = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    >>> try:
    ...     genocop.minimize(lambda x: x[0], disc, bounds=[(-1, 1)] * 2, method="genocop1", rng=0)
    ... except genocop.Refusal:
    ...     print("refused")
    refused
    """
