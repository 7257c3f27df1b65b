"""The wrappers of named functions that a pickled `Problem` of release 16449e0 holds."""


class ByName:
    fun: object


SlopesByName = PairByName = ByName
