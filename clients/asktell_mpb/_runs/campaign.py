"""Many runs: find those already made, make the rest, and keep each as it finishes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from asktell_mpb._landscapes.measures import Result
from asktell_mpb._runs.case import Case, Fingerprint
from asktell_mpb._runs.pool import Pool
from asktell_mpb._runs.store import Store


class Campaign:
    """The runs wanted of each case. Cases that behave alike share their runs."""

    def __init__(
        self, seeds: Mapping[Case, Sequence[int]], out: Path, pool: Pool, fresh: bool = False
    ) -> None:
        for case in seeds:
            case.check()
        self.out, self.pool = out, pool
        self._seeds, self._store, self._fresh = seeds, Store(out), fresh
        self._prints: dict[Case, Fingerprint] = {}
        self._results: dict[tuple[str, int], Result] = {}

    def __len__(self) -> int:
        return len(self._seeds)

    @property
    def finished(self) -> int:
        return len(self._results)

    def identify(self, advance: Callable[[], object]) -> None:
        """Fingerprint each case, calling `advance` after it, and load the runs kept of it."""
        cases = list(self._seeds)
        with closing(self.pool.each(Case.fingerprint, [(case,) for case in cases])) as prints:
            for index, found in prints:
                case = cases[index]
                self._prints[case] = found
                for seed in [] if self._fresh else self._seeds[case]:
                    if result := self._store.load(case, found, seed):
                        self._results[found.key, seed] = result
                advance()

    def seconds(self, case: Case) -> float:
        """About how long one run of it takes."""
        return self._prints[case].seconds * case.scenario.evaluations

    def missing(self) -> list[tuple[Case, int]]:
        """The runs still to make, in an order that is worth something wherever it stops.

        The cases with most seeds come first, and those with as many advance together.
        """
        queue = [
            ((-len(seeds), place, order), case, seed)
            for order, (case, seeds) in enumerate(self._seeds.items())
            for place, seed in enumerate(seeds)
        ]
        runs: dict[tuple[str, int], tuple[Case, int]] = {}
        for _, case, seed in sorted(queue, key=lambda entry: entry[0]):
            runs.setdefault((self._prints[case].key, seed), (case, seed))
        return [run for name, run in runs.items() if name not in self._results]

    def complete(self) -> Iterator[Case]:
        """Make the missing runs, yielding the case of each once it is on disk."""
        runs = self.missing()
        with closing(self.pool.each(Case.run, runs)) as results:
            for index, result in results:
                case, seed = runs[index]
                self._store.save(case, self._prints[case], result)
                self._results[self._prints[case].key, seed] = result
                yield case

    def results(self, case: Case) -> list[Result]:
        """The finished runs of a case, by seed."""
        names = ((self._prints[case].key, seed) for seed in self._seeds.get(case, ()))
        return [self._results[name] for name in names if name in self._results]
