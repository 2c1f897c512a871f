"""Items, their options and their answers, as the numbered arrays that the model works on."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.intp]
Floats = NDArray[np.floating]

_LEAST_SHARED = 3  # items that must have the same options before habits with them are learnt


class Answers(NamedTuple):
    """One entry in each array for each answer. Workers are numbered from 0 to `workers` - 1."""

    item: Ints
    worker: Ints
    option: Ints
    workers: int


class Catalogue:
    """Items of one kind with the same options form a group, and a worker has habits in each.

    Items whose options are their own are grouped by how many they have, so that a habit such as
    picking the first option is still seen.
    """

    def __init__(
        self,
        options: Mapping[str, Sequence[str]],
        kinds: Mapping[str, str] | None = None,
        gold: Mapping[str, str] | None = None,
    ) -> None:
        self.names = list(options)
        self.number = {name: at for at, name in enumerate(self.names)}
        keys = [((kinds or {}).get(name, ""), tuple(options[name])) for name in self.names]
        spellings = Counter(keys)
        shared: Counter[tuple[str, frozenset[str]]] = Counter()
        for (kind, own), count in spellings.items():
            shared[kind, frozenset(own)] += count
        groups: dict[object, tuple[int, tuple[str, ...]]] = {}
        known = {}
        for kind, own in spellings:
            is_shared = shared[kind, frozenset(own)] >= _LEAST_SHARED
            key = (kind, frozenset(own) if is_shared else len(own))
            group, order = groups.setdefault(key, (len(groups), own))
            known[kind, own] = group, order if is_shared else own
        self.options = [known[key][1] for key in keys]  # by item, in its group's order
        self.group: Ints = np.array([known[key][0] for key in keys], np.intp)
        self.choices: Ints = np.array([len(order) for _, order in groups.values()], np.intp)
        self.gold: Ints = np.full(len(keys), -1, np.intp)  # the right option, where it is known
        for name, answer in (gold or {}).items():
            self.gold[self.number[name]] = self.options[self.number[name]].index(answer)

    def encode(self, items: Sequence[str], workers: Sequence[str], given: Sequence[str]) -> Answers:
        """Number a log's answers. Workers are numbered in order of their first answer."""
        numbers = {name: at for at, name in enumerate(dict.fromkeys(workers))}
        item = list(map(self.number.__getitem__, items))
        option = map(tuple.index, map(self.options.__getitem__, item), given)
        columns = (item, map(numbers.__getitem__, workers), option)
        first, second, third = (np.fromiter(each, np.intp, len(item)) for each in columns)
        return Answers(first, second, third, len(numbers))
