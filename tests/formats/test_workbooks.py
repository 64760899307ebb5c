import datetime
import io
import random
import zipfile

import openpyxl
import pytest
from odf import opendocument, table, text

import taskschedule as ts
from taskschedule.model import limits
from tests.formats.test_reading import mutated
from tests.reference import content_of

PLAN = [["Plan"], [], ["ID", "Duration", "Predecessors"], [1, 2.125], [2, 3, 1], [3, 1, "1, 2"]]
CONTENT = {"1": 2.125, "2": 3, "3": 1}, {("1", "2"): 0, ("1", "3"): 0, ("2", "3"): 0}


def xlsx(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(**sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row:
                kind = {} if isinstance(value, str) else {"valuetype": "float", "value": value}
                line.addElement(cell := table.TableCell(**kind or {"valuetype": "string"}))
                cell.addElement(text.P(text=str(value)))
            line.addElement(table.TableCell(numbercolumnsrepeated=1000))
        sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_000_000))
        rest.addElement(table.TableCell(numbercolumnsrepeated=1024))
    book.write(saved := io.BytesIO())
    return saved.getvalue()


def rewritten(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name).decode()))
    return out.getvalue()


@pytest.mark.parametrize("make", [xlsx, ods])
def test_the_sheet_is_found_or_named(parse, make):
    assert content_of(parse(make(Notes=[["Read me"]], Tasks=PLAN))) == CONTENT
    with pytest.warns(ts.InputWarning, match="the sheet 'Tasks' as the tasks"):
        assert len(parse(make(Staff=[["Name", "Cost"], ["Ann", 5]], Tasks=PLAN))) == 3
    both = make(May=PLAN[:-1], June=PLAN)
    with pytest.raises(ts.InputError, match="'May', 'June' all hold tasks"):
        parse(both)
    assert len(parse(both, sheet="may")) == 2
    with pytest.raises(ts.InputError, match="no sheet 'July'"):
        parse(both, sheet="July")
    with pytest.raises(ts.InputError, match="no workbook"):
        parse("task,duration\na,1", sheet="May")


def test_cells_that_hold_times(parse):
    rows = [["task", "duration"], ["a", datetime.time(1, 30)], ["b", datetime.timedelta(hours=26)]]
    assert parse(xlsx(Tasks=rows)).weights.tolist() == [90, 26 * 60]


@pytest.mark.parametrize("cell", ["#REF!", "=A4"])
def test_a_failed_or_unsaved_formula_is_no_blank(parse, cell):
    with pytest.raises(ts.InputError, match="line 7: the predecessor '#ERROR'"):
        parse(xlsx(Tasks=[*PLAN, [4, 1, cell]]))


def test_grouped_rows_are_under_a_summary(parse):
    rows = [["Task Name", "Duration", "Predecessors"], ["All", "5d"], ["a", "2d"], ["b", "3d", 2]]
    with pytest.warns(ts.InputWarning, match="1 row as summaries"):
        graph = parse(xlsx(lambda sheet: sheet.row_dimensions.group(3, 4), Tasks=rows))
    assert (graph.names, graph.edges) == (["a", "b"], 1)


def test_what_unpacks_to_too_much_is_refused(parse, monkeypatch):
    far = xlsx(lambda sheet: sheet.cell(1_048_576, 16_384, "x"), Tasks=PLAN)
    repeats = '<table:table-cell table:number-columns-repeated="1024" office:value-type="float" '
    repeats += 'office:value="1"/>'
    blank = '<table:table-cell table:number-columns-repeated="1024"/>'
    for data in far, rewritten(ods(Tasks=PLAN), lambda _, xml: xml.replace(blank, repeats)):
        with pytest.raises(ts.InputError, match="limit of 20,000,000 cells"):
            parse(data)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 2**20)
    for rows in [[f"{k:030000}"] for k in range(40)], [["x" * 30_000]] * 40:
        with pytest.raises(ts.InputError, match="unpacks to more than the limit of 1 MiB"):
            parse(xlsx(Tasks=rows))


@pytest.mark.filterwarnings("ignore::taskschedule.InputWarning")
@pytest.mark.parametrize("make", [xlsx, ods])
def test_a_damaged_workbook_gives_a_graph_or_our_error(parse, make):
    rng, data, refused = random.Random(0), make(Tasks=PLAN), 0

    def damage(name, xml):
        is_read = any(word in name for word in ("sheet", "content", "Strings", "workbook"))
        return mutated(xml, rng) if is_read and rng.random() < 0.4 else xml

    for trial in range(300):
        place = rng.randrange(len(data))
        flipped = data[:place] + bytes([rng.randrange(256)]) + data[place + 1 :]
        try:
            assert len(parse(flipped if trial % 3 == 0 else rewritten(data, damage))) >= 1
        except ts.InputError:
            refused += 1
    assert 0 < refused < 300
