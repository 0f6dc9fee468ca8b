"""Where the models, scripts, data and compiled libraries are."""

import ctypes
from pathlib import Path

from emca.errors import EmcaError
from emca.system import LIBRARY_SUFFIX

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries copies; a checkout uses its own folders, so that edits take effect at once.
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
MODELS = ROOT / "models"
SCRIPTS = ROOT / "scripts"
DATA = ROOT / "data"
_INCLUDED = ("scripts", "scripts/steps", "models", "data/instances")


def search_path(*beside: Path) -> str:
    """Return the value of option ampl_include.

    It lists this folder, those around a script, those of this project, and last what is bundled.
    """
    folders = [Path()]
    for home in (folder for folder in beside if folder != SCRIPTS):
        folders += home, home / "steps"
        folders += (root / name for root in (home, home.parent) for name in _INCLUDED)
    folders += (root / name for root in (Path(), ROOT) for name in _INCLUDED)
    return "\n".join(dict.fromkeys(map(str, folders)))


def load_library(part: str, name: str) -> ctypes.CDLL:
    """Load a C library that the build placed in a part of the package."""
    path = _PACKAGE / part / f"{name}{LIBRARY_SUFFIX}"
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise EmcaError(f"{path} does not load ({error}); install emca again with pip") from None
