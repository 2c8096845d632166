"""The scripts of examples/papers/, as modules."""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "examples" / "papers"
SCRIPTS = (
    "fusai_meucci",
    "hubalek_keller_ressel_sgarra",
    "brignone_sgarra",
    "huang_ohara_mataramvura",
    "brignone_gonzato_sgarra",
)


def load(name: str) -> ModuleType:
    """They find their shared module beside them, as they do when they are run."""
    if str(FOLDER) not in sys.path:
        sys.path.append(str(FOLDER))
    return import_module(name)
