"""One group's work, and its stored result."""

from __future__ import annotations

import gc
import hashlib
import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from bayesrecruit import compat
from bayesrecruit.data.base import Data, table_from_json, table_to_json
from bayesrecruit.errors import ConvergenceWarning, InputError
from bayesrecruit.families.base import Model
from bayesrecruit.families.comparing import compare
from bayesrecruit.files import folder_digest, short_name, write_whole
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.section import Section, further_points
from bayesrecruit.report.results import Results
from bayesrecruit.results.fitting import versions


@runtime_checkable
class Advice(Protocol):
    """Further work on a comparison. Its ``digest`` changes with anything that it depends on."""

    def sections(self, comparison: Any, *, level: float) -> list[Section]: ...

    def digest(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Outcome:
    """A group's answer, notices and tables, and its fits and page if those were asked for.

    ``refusal`` says why advice that was wanted could not be given.
    """

    answer: list[str]
    notices: list[str]
    tables: dict[str, pd.DataFrame]
    files: Mapping[str, bytes | Path] = field(default_factory=dict)
    refusal: str = ""

    def store(self, folder: Path) -> Outcome:
        """Write it, record last, and return it with its files on disk."""
        paths = _paths(folder, self.files)
        for name, content in self.files.items():
            write_whole(
                paths[name], content if isinstance(content, bytes) else content.read_bytes()
            )
        tables = {name: table_to_json(table) for name, table in self.tables.items()}
        hashes = {name: _hash(path.read_bytes()) for name, path in paths.items()}
        record = json.dumps(
            [self.answer, self.notices, tables, hashes, self.refusal],
            default=lambda value: value.item(),
        )
        write_whole(folder / "record", f"{_hash(record.encode())}\n{record}")
        return replace(self, files=paths)

    @classmethod
    def stored(cls, folder: Path) -> Outcome | None:
        """What ``store`` wrote, or None if any of it is absent or changed."""
        try:
            digest, record = (folder / "record").read_bytes().split(b"\n", 1)
            answer, notices, tables, hashes, refusal = json.loads(record)
            paths = _paths(folder, hashes)
            whole = all(_hash(paths[name].read_bytes()) == value for name, value in hashes.items())
        except (OSError, ValueError, AttributeError):
            return None
        if not whole or _hash(record).encode() != digest:
            return None
        tables = {name: table_from_json(table) for name, table in tables.items()}
        return cls(answer, notices, tables, paths, refusal)


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """Everything that one group's result depends on."""

    models: Sequence[Model[Any]]
    data: Data
    seed: int
    sampler: Sampler
    prior_probabilities: Mapping[str, float] | None
    leave_future_out: bool
    challenge: bool
    level: float
    full: bool
    advice: Advice | str | None = None  # a text is the reason why there can be none

    def __call__(self) -> Outcome:
        # The last comparison and its challenges refer to each other, and Python's own collections
        # go by the count of objects. So their few large arrays would pile up.
        gc.collect()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the tables mark those fits
            comparison = compare(
                self.models,
                self.data,
                seed=self.seed,
                sampler=self.sampler,
                prior_probabilities=self.prior_probabilities,
                leave_future_out=self.leave_future_out,
                challenge=self.challenge,
            )
        sections, refusal = [], self.advice if isinstance(self.advice, str) else ""
        if isinstance(self.advice, Advice):
            try:
                sections = self.advice.sections(comparison, level=self.level)
            except InputError as error:
                refusal = str(error)
        if refusal:
            sections = [Section("", brief=Brief(stops=[f"There is no advice. {refusal}"]))]
        results = Results(comparison, self.level, sections)
        files = results.files() if self.full else {}
        answer = results.answer()
        in_full = Section("", points=comparison.answer(level=self.level))
        answer += further_points([*sections, in_full], " ".join(answer))
        return Outcome(answer, list(comparison.notices), results.tables(), files, refusal)

    def key(self) -> str:
        """A hash that changes with the data, the settings, this package's code or a library."""
        described = {
            **vars(self),
            "models": [model.describe() for model in self.models],
            "theirs": [_behaviour(model, self.data) for model in self.models if not model.built_in],
            "data": self.data.to_json(),
            "advice": self.advice.digest() if isinstance(self.advice, Advice) else self.advice,
            "sampler": asdict(replace(self.sampler, cores=None)),
            "software": [versions(), folder_digest(Path(__file__).parents[1])],
        }
        return _hash(json.dumps(described, sort_keys=True, default=repr).encode())[:16]


def _behaviour(model: Model[Any], data: Data) -> list[Any]:
    """A user's family can be edited at any time. Its log density at a few points shows that."""
    from pymc.initial_point import make_initial_point_fn

    built = model.pymc_model(data)
    point = make_initial_point_fn(model=built, jitter_rvs=set(built.free_RVs))
    outputs = [built.logp(), *built.replace_rvs_by_values(built.deterministics)]
    function = built.compile_fn(
        outputs, inputs=built.value_vars, mode=compat.uncompiled(), on_unused_input="ignore"
    )
    return [[value.tolist() for value in function(point(seed))] for seed in range(3)]


def _paths(folder: Path, names: Iterable[str]) -> dict[str, Path]:
    return {name: folder / short_name(i, name) for i, name in enumerate(names)}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
