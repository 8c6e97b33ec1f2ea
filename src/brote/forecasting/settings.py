"""What a job was asked for, as checked values that are passed down whole."""

from dataclasses import dataclass, replace
from typing import Self

from brote.calendars import NONE, Calendar
from brote.diseases import Disease
from brote.model import Model

OTHER = Disease("other")
DRAWS = 200  # of a fit, that a forecast uses


@dataclass(frozen=True)
class FitSettings:
    """Which model is fitted, and how."""

    model: Model
    method: str = "nuts"
    samples: int | None = None
    window: int | None = None  # the days of counts that a fit takes, where not all
    default: bool = False  # the model is the disease's, and not one that the user named
    look_back: bool = True  # it is fitted at the look-back origins too

    def quick(self) -> Self:
        """The settings of a fit that only feeds a forecast. The first draws do not depend on their number."""
        return replace(self, method="laplace", samples=DRAWS)


@dataclass(frozen=True)
class Settings:
    """What every forecaster may know beside the counts."""

    disease: Disease = OTHER
    assumed: bool = False  # the disease is a guess
    calendar: Calendar = NONE
    fit: FitSettings | None = None
    seed: int = 1
