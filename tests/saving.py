"""Save a table of bids in every format, with libraries that pricefall's readers do not use."""

import csv
import gzip
import io
import json
from decimal import Decimal

import openpyxl
import pyarrow
import pyarrow.parquet
from odf import opendocument, table, text

import pricefall as pf


def bids_of(market):
    """Return a market as {(buyer, good): value}."""
    buyer, good, units = market.entries()
    values = market.unit.numbers(units).tolist()
    pairs = zip(buyer.tolist(), good.tolist(), values, strict=True)
    return {(market.buyers[i], market.goods[j]): value for i, j, value in pairs}


def bids_in(wide):
    """Return the bids in a header and its rows, as `bids_of` does."""
    header, *rows = wide
    return {
        (row[0], good): value
        for row in rows
        for good, value in zip(header[1:], row[1:], strict=True)
        if value is not None
    }


def read(data, **options):
    return pf.read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def lengthened(wide):
    return [["buyer", "good", "value"], *([*pair, value] for pair, value in bids_in(wide).items())]


def as_csv(rows, delimiter=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(rows)
    return stream.getvalue().encode()


def as_xlsx(rows, edit=lambda book: None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book)
    book.save(stream)
    return stream.getvalue()


def as_ods(rows):
    book, stream = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    sheet = table.Table(name="Bids")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            if isinstance(value, str):
                cell = table.TableCell(valuetype="string")
                cell.addElement(text.P(text=value))
            elif isinstance(value, dict):
                cell = table.TableCell(**value)
            else:
                cell = table.TableCell(**{} if value is None else _number(value))
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.write(stream)
    return stream.getvalue()


def _number(value):
    return {"valuetype": "float", "value": str(value)}


def as_parquet(rows):
    header, *body = rows
    columns = {name: [_plain(row[k]) for row in body] for k, name in enumerate(header)}
    pyarrow.parquet.write_table(pyarrow.table(columns), stream := io.BytesIO())
    return stream.getvalue()


def as_json(document):
    return json.dumps(document, default=float).encode()


def _plain(cell):
    return float(cell) if isinstance(cell, Decimal) else cell


def _records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


WRITERS = {
    "csv": as_csv,
    "tsv": lambda rows: as_csv(rows, "\t"),
    "csv.gz": lambda rows: gzip.compress(as_csv(rows), mtime=0),
    "utf-16": lambda rows: as_csv(rows).decode().encode("utf-16"),
    "xlsx": as_xlsx,
    "ods": as_ods,
    "parquet": as_parquet,
    "json rows": as_json,
    "json records": lambda rows: as_json(_records(rows)),
    "json columns": lambda rows: as_json({name: cells for name, *cells in zip(*rows, strict=True)}),
    "jsonl": lambda rows: b"\n".join(map(as_json, _records(rows))),
}
