"""Measurements that take too long to repeat in a chapter, and so ship with the package."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..checks import check_choice
from .study import StudyResults

if TYPE_CHECKING:
    from pandas import DataFrame

FOLDER = Path(__file__).parents[1] / "results"


def stored_study(recipe: str) -> StudyResults:
    """The paper's whole study, as run with the recipe ``"paper"`` or ``"default"``."""
    studies = sorted(path.parent.name for path in FOLDER.glob("*/settings.json"))
    check_choice("recipe", recipe, studies)
    return StudyResults.load(FOLDER / recipe)


def stored_table(name: str) -> "DataFrame":
    """The stored table ``name.csv``."""
    import pandas as pd

    check_choice("name", name, sorted(path.stem for path in FOLDER.glob("*.csv")))
    return pd.read_csv(FOLDER / f"{name}.csv")
