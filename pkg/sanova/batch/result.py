"""What `fit_many` returns."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from sanova.batch.job import Failure, Outcome
from sanova.batch.store import FitOnDisk
from sanova.errors import InputError, SanovaError, counted, listing
from sanova.report.cells import plain_table


class Batch(Mapping[Hashable, Any]):
    """The results of the jobs that succeeded, by key, in the order given.

    A fit that was saved in a folder is read from there each time that it is asked for.

    Attributes:
        failures: Why each other job failed, by key.
        seed: The master seed, which repeats the batch.
    """

    def __init__(
        self, outcomes: Mapping[Hashable, Outcome], seeds: Mapping[Hashable, Any], seed: int
    ) -> None:
        self._outcomes, self._seeds = outcomes, seeds
        self._values = {key: each.value for key, each in outcomes.items() if each.failure is None}
        self.failures: dict[Hashable, Failure] = {
            key: each.failure for key, each in outcomes.items() if each.failure is not None
        }
        self.seed = seed

    def __getitem__(self, key: Hashable) -> Any:
        if key in self.failures:
            raise KeyError(f"job {key!r} failed with {self.failures[key]}")
        value = self._values[key]
        return value.open() if isinstance(value, FitOnDisk) else value

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def summary(self) -> pd.DataFrame:
        """A row for each job: `key`, `status`, `seed`, `seconds`, `warnings`, `error`."""
        rows = [
            (
                key,
                _status(each),
                self._seeds[key],
                each.seconds,
                " ".join(each.warnings),
                str(each.failure or ""),
            )
            for key, each in self._outcomes.items()
        ]
        return pd.DataFrame(rows, columns=["key", "status", "seed", "seconds", "warnings", "error"])

    def table(self, names: str | Sequence[str] = "key") -> pd.DataFrame:
        """The results stacked, after their keys: a fit gives its `summary()`, and a dict or number one row.

        Args:
            names: The name of the key's column or, where keys are tuples, a name for each part.
        """
        columns = [names] if isinstance(names, str) else list(names)
        if not self._values:
            raise SanovaError("No job succeeded, so there is no table. See summary() for the errors.")
        labels = [(key,) if isinstance(names, str) or not isinstance(key, tuple) else key for key in self]
        if any(len(label) != len(columns) for label in labels):
            raise InputError(
                f"names has {counted(len(columns), 'name')}; give one for each part of the keys."
            )
        frames = [_as_frame(value) for value in self.values()]
        stacked = pd.concat(frames, ignore_index=True)
        if taken := [name for name in columns if name in stacked]:
            raise InputError(f"The results already have the column {listing(taken)}. Pass other names.")
        keys = pd.DataFrame(labels, columns=columns)
        repeated = keys.loc[keys.index.repeat([len(frame) for frame in frames])].reset_index(drop=True)
        return pd.concat([repeated, stacked], axis=1)

    def __repr__(self) -> str:
        return f"{self._headline()}\n\n{plain_table(self.summary().drop(columns='warnings'))}"

    def _repr_html_(self) -> str:
        from sanova.report.page import notebook_view

        return notebook_view(self._headline(), [], self.summary(), [])

    def _headline(self) -> str:
        statuses = [_status(each) for each in self._outcomes.values()]
        counts = ", ".join(f"{statuses.count(word):,} {word}" for word in ("fitted", "resumed", "failed"))
        return f"{counted(len(statuses), 'job')} with seed {self.seed}: {counts}"


def _status(outcome: Outcome) -> str:
    return "failed" if outcome.failure else "resumed" if outcome.resumed else "fitted"


def _as_frame(value: Any) -> pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value.reset_index(drop=all(name is None for name in value.index.names))
    if isinstance(value, Mapping | pd.Series):
        return pd.DataFrame([dict(value)])
    return value.summary() if hasattr(value, "summary") else pd.DataFrame({"value": [value]})
