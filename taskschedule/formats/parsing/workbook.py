"""The sheets of an xlsx or ods workbook, each as the text of a CSV file."""

import datetime
import io
import re

from taskschedule.errors import InputError
from taskschedule.formats.parsing.sheets import csv_lines
from taskschedule.formats.parsing.workbook_survey import Survey, survey
from taskschedule.text import printable


class Workbook:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.surveys: dict[str, Survey] = survey(data)
        try:
            self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except BaseException as error:
            raise _damaged(error) from None
        sheets = [own for own in self.book.sheets_metadata if own.typ == SheetTypeEnum.WorkSheet]
        self.names = [own.name for own in sheets]
        self.visible = [own.name for own in sheets if own.visible == SheetVisibleEnum.Visible]

    def text(self, name: str, most_rows: int | None = None) -> str:
        """A cell whose formula failed holds #ERROR, so that it can't pass for a blank."""
        try:
            sheet = self.book.get_sheet_by_name(name)
            rows = [list(map(_text, row)) for row in sheet.to_python(False, most_rows)]
        except BaseException as error:
            raise _damaged(error) from None
        found = self.surveys.get(name, Survey())
        for row, column in found.faults:
            if most_rows is None or row < most_rows:
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = rows[row][column] or "#ERROR"
        return "".join(csv_lines(rows))

    def levels(self, name: str) -> dict[int, int]:
        """By line, for the rows that are grouped under the one above."""
        return self.surveys.get(name, Survey()).levels


def _damaged(error: BaseException) -> BaseException:
    """A panic in the parser is no Exception."""
    if isinstance(error, KeyboardInterrupt | SystemExit | MemoryError):
        return error
    return InputError(f"it is a damaged workbook: {printable(error, 100)}")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + "0" * bool(re.fullmatch(r"\d+\.\d{3}", text))  # or it could be thousands
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        seconds = value.total_seconds()
        return f"{seconds / 60:.15g} min" if seconds % 60 == 0 else f"{seconds:.4f} s"
    return str(value)
