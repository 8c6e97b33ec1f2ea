"""A program that takes a workbook on standard input and prints its visible sheets as JSON.

It runs in a process of its own, and imports nothing of brote: on a damaged file the parser can ask for any
amount of memory and abort, which no `except` would catch.
"""

import io
import json
import sys
from contextlib import suppress


def main(most_cells: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    content = sys.stdin.buffer.read()
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # a lower limit is in force already
            most_bytes = (1 << 30) + 200 * len(content)
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            rows, columns = sheet.end or (0, 0)
            if (most_cells := most_cells - (rows + 1) * (columns + 1)) < 0:
                sys.exit(1)
            sheets[about.name] = sheet.to_python(skip_empty_area=False)
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main(int(sys.argv[1]))
