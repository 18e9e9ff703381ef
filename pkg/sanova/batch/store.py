"""The folder from which an interrupted batch resumes."""

import base64
import hashlib
import json
import re
import secrets
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sanova.batch.job import Outcome
from sanova.errors import InputError
from sanova.files import PathLike, atomic_path
from sanova.results.base import has_draws
from sanova.results.encoding import Encoder, decode


@dataclass(frozen=True)
class FitOnDisk:
    """Stands for a fit in a batch, so that its draws neither travel nor stay in memory."""

    path: Path

    def open(self) -> Any:
        from sanova.loading import load

        return load(self.path)


class Store:
    """A record for each finished job, with a saved fit beside it. The digest of its inputs is in its name."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser().absolute()

    def master_seed(self, drawn: int, *, given: bool) -> int:
        """Keep the seed, so that a batch that was given none resumes with the one it drew."""
        path = self.folder / "batch.json"
        if not given and path.is_file():
            try:
                return int(json.loads(path.read_bytes())["seed"])
            except (ValueError, LookupError, TypeError) as error:
                raise InputError(f"{path} is damaged. Pass the batch's seed, or delete the file.") from error
        _write_json(path, {"seed": drawn})
        return drawn

    def read(self, key: Hashable, digest: str) -> Outcome | None:
        """The saved outcome; None if there is none, or it cannot be read, so that the job runs again."""
        path = self._path(key, digest)
        try:
            record = json.loads(path.read_bytes())
            if "value" in record:
                value = decode(record["value"], base64.b64decode(record["pool"]))
            else:
                value = FitOnDisk(path.with_suffix(".nc"))
                if record["checksum"] != _checksum(value.path):
                    return None
            return Outcome(value, None, tuple(record["warnings"]), record["seconds"], resumed=True)
        except (OSError, ValueError, LookupError, TypeError):
            return None

    @contextmanager
    def shown_to_workers(self) -> Iterator[Path]:
        """A file that lasts for one run. A worker that can see it has this very folder."""
        sign = self.folder / f".running-{secrets.token_hex(8)}"
        _write_json(sign, None)
        try:
            yield sign
        finally:
            sign.unlink(missing_ok=True)

    def write_in_worker(self, sign: Path, key: Hashable, digest: str, outcome: Outcome) -> Outcome:
        """Save a fit where it was made. Anything else goes back whole, for the caller to save."""
        if has_draws(outcome.value) and sign.exists():
            with suppress(TypeError, InputError):
                return self.write(key, digest, outcome)
        return outcome

    def write(self, key: Hashable, digest: str, outcome: Outcome) -> Outcome:
        """Save an outcome; a TypeError if its value is neither a Bayesian fit nor plain data."""
        if isinstance(outcome.value, FitOnDisk):
            return outcome
        path = self._path(key, digest)
        record = {"key": repr(key), "warnings": outcome.warnings, "seconds": outcome.seconds}
        if has_draws(outcome.value):
            outcome = replace(outcome, value=FitOnDisk(outcome.value.save(path.with_suffix(".nc"))))
            record["checksum"] = _checksum(outcome.value.path)
        else:
            encoder = Encoder()
            record["value"] = encoder.encode(outcome.value)
            record["pool"] = base64.b64encode(encoder.pool).decode("ascii")
        _write_json(path, record)
        return outcome

    def _path(self, key: Hashable, digest: str) -> Path:
        words = "-".join(map(str, key)) if isinstance(key, tuple) else str(key)
        return self.folder / f"{re.sub('[^A-Za-z0-9]+', '-', words).strip('-')[:60]}_{digest[:24]}.json"


def _checksum(path: Path) -> str:
    """Finds damage without holding the draws."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_json(path: Path, content: object) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(content), encoding="ascii")
