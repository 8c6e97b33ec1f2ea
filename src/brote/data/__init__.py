"""Users' files in, one tidy table of counts out."""

from brote.data.counts import Counts, Input
from brote.data.csvfiles import from_csv, to_csv
from brote.data.dates import DAY_ZERO, parse_date
from brote.data.downloads import download
from brote.data.places import Region
from brote.data.reader import read

__all__ = ["DAY_ZERO", "Counts", "Input", "Region", "download", "from_csv", "parse_date", "read", "to_csv"]
