"""What a reader is told of late reports, with the one thing that would fix each shortcoming."""

from collections.abc import Mapping

import numpy as np

from brote.data.notes import Caution
from brote.nowcasting.late_reports import LateReports
from brote.text import Text

REMEDY = Text(
    "To complete them, give earlier releases of the same file (--vintages FOLDER, or the app's Data screen). "
    "If no more are to come, give --last-counts complete."
)
FEW_RELEASES = 4


def incomplete_warning(late: LateReports, row: int) -> Text | None:
    """The warning for a region whose tail is incomplete, with nothing to complete it."""
    if (first := late.incomplete_from(row)) is None:
        return None
    return Text(
        "{series}: the counts from {date} on look incomplete, as counts by date of onset or death do, and "
        "were left out. {remedy}",
        series=late.series,
        date=first,
        remedy=REMEDY,
    )


def dip_warning(series: str) -> Text:
    """The warning for last counts that fall, where late reports could explain it."""
    return Text(
        "{series}: the last counts may be incomplete, so a fall cannot be told from late reports. {remedy}",
        series=series,
        remedy=REMEDY,
    )


def late_warnings(found: Mapping[str, LateReports], row: int = 0) -> list[Text]:
    """A warning for each of a region's series that has an incomplete tail."""
    return [warning for late in found.values() if (warning := incomplete_warning(late, row))]


def explained(note: str, found: Mapping[str, LateReports]) -> bool:
    """Whether a note questions a last count that late reports account for."""
    values = getattr(note, "values", {})
    if not (
        isinstance(note, Caution)
        and {"series", "region", "count", "low"} <= set(values)
        and values["series"] in found
    ):
        return False
    late = found[values["series"]]
    row = late.regions.index(values["region"])
    return bool(late.unusable[row] or (late.nowcast and late.nowcast.expected[row, -1] > 2 * values["count"]))


def late_notes(found: Mapping[str, LateReports]) -> list[Text]:
    """A note for each series that was completed, on the typical region."""
    notes = []
    for series, late in found.items():
        if now := late.nowcast:
            notes.append(
                Text(
                    "{series}: recent counts were completed from {count} releases, by which the last {days} "
                    "days stand at about {share:.0%} of their final count.",
                    series=series,
                    count=now.releases,
                    share=float(np.median(now.completeness[:, -2 * now.step :].mean(axis=1))),
                    days=int(late.grid.lengths[-2 * now.step :].sum()),
                )
            )
            if now.releases < FEW_RELEASES:
                notes.append(
                    Text("{series}: so few releases show little of how far that may be off.", series=series)
                )
    return notes
