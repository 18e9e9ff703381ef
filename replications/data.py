"""Where the real data are. DATA.md lists them."""

import os
from pathlib import Path

from sanova.errors import InputError

_BESIDE_THE_CLONE = Path(__file__).resolve().parents[2] / "shared" / "data"
FOLDER = Path(os.environ.get("SANOVA_DATA") or _BESIDE_THE_CLONE).expanduser().absolute()
ADVICE = "Set SANOVA_DATA to the folder of real data, whose sources are in replications/DATA.md."


def real_data(name: str | Path) -> Path:
    """One data set's file or folder."""
    if not (FOLDER / name).exists():
        raise InputError(f"There is no {FOLDER / name}. {ADVICE}")
    return FOLDER / name
