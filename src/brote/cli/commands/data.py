import sys
from typing import TYPE_CHECKING

from brote.cli import options
from brote.cli.reading import reads_counts

if TYPE_CHECKING:
    from brote.data import Counts


@reads_counts
def read(counts: "Counts", region: options.Region = None) -> None:
    """Print, as CSV, the counts that brote understands from your files."""
    sys.stdout.write((counts.only(*region) if region else counts).to_csv())


COMMANDS = {"read": read}
