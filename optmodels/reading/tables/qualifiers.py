"""Apply the columns that qualify a number in their row: a currency, a price unit, a time unit."""

import re
from dataclasses import replace

import numpy as np

from optmodels.core.schema import Column, Kind
from optmodels.core.text import counted, quoted
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.cells.units import NO_UNIT, Unit, same_currency, split_usage, unit_in
from optmodels.reading.cells.values import ColumnReader, Values
from optmodels.reading.findings import Findings
from optmodels.reading.mapping import Field, TableMapping
from optmodels.reading.sources.sheets import cells_of, text_of

_PIECES = Column("price_unit", Kind.NUMBER, "")
_THOUSAND = re.compile(r"(?<=\d)[.,](000)$")


def qualify(values: Values, mapping: TableMapping, style: NumberStyle, findings: Findings) -> None:
    column = values.column
    roles, prices = mapping.roles, [c for c in mapping.spec.columns if c.kind is Kind.MONEY]
    is_price = column is next((c for c in prices if c.name in mapping.fields), None)
    if is_price and "price_unit" in roles:
        _divide(values, roles["price_unit"], mapping, style, findings)
    elif column.kind.timed and (role := roles.get(f"{column.name}_unit")):
        _add_units(values, role, mapping, findings)
    if is_price and "currency" in roles:
        _add_units(values, roles["currency"], mapping, findings)


def currency_in(text: str) -> Unit | None:
    """Parse a cell of a currency column."""
    unit = unit_in(text)
    is_code = text.isalpha() and text.isupper() and len(text) == 3 and unit is None
    return Unit(currency=text) if is_code else unit if unit and unit.currency else None


def time_unit_in(text: str) -> Unit | None:
    """Parse a cell of a column such as `Lead time unit`."""
    usage, rest = split_usage(text)
    unit = Unit(usage=usage) if usage and not rest.strip() else unit_in(text)
    return Unit("month") if text == "M" else unit if unit and (unit.time or unit.usage) else None


def count_in_parts(values: Values, price: Values | None, findings: Findings) -> None:
    """Convert demand that is given in money to pieces, by dividing it by the price."""
    in_money = np.zeros(len(values.array), bool)
    for unit, which in values.units.items():
        in_money |= which & unit.is_money & (values.array > 0)
    if not in_money.any():
        return
    if price is None:
        message = "this is money, and no count of parts. Give the demand in pieces."
        findings.faults.append(values.locate(None, message))
        return
    scaled = next((unit.currency for unit in values.units if unit.is_scaled_money), None)
    if scaled and not any(unit.currency for unit in price.units):
        message = f"this is in {scaled}. Give the demand in pieces, or name the price's currency."
        findings.faults.append(values.locate(None, message))
    prices = price.array
    message = "this is money, and the part has no price to divide it by. Give the demand in pieces."
    unpriced = np.flatnonzero(in_money & (prices == 0)).tolist()
    findings.faults += [values.locate(row, message) for row in unpriced]
    np.divide(values.array, prices, out=values.array, where=in_money & (prices > 0))
    findings.warn(
        values.locate(None, "this is money, and was divided by the price to count parts.")
    )


def _divide(
    values: Values, role: Field, mapping: TableMapping, style: NumberStyle, findings: Findings
) -> None:
    cells, locate = mapping.cells(role.position), mapping.locator(role.header)
    if role.header in mapping.extra:  # 1.000 pieces are a thousand under either decimal mark.
        cells = cells_of([_THOUSAND.sub(r"\1", text_of(cell)) for cell in cells])
    pieces = ColumnReader(_PIECES, locate, style, findings, signed=True).read(cells).array
    rows = (pieces != 0) & (abs(pieces - 1) > 0) & (values.array > 0)
    for unit, which in values.units.items():
        rows &= ~which | (unit.pieces is None)
    if rows.any():
        values.array[rows] /= abs(pieces[rows])
        message = f"in {counted(rows.sum(), 'row')} the price is for so many pieces, and was "
        findings.warn(locate(None, f"{message}divided by this."))


def _add_units(values: Values, role: Field, mapping: TableMapping, findings: Findings) -> None:
    """Add each row's unit from its `role` column. A unit in the cell or its header comes first."""
    cells, codes = mapping.distinct(role.position)
    column, known, values.units = values.column, values.units, {}
    what, parse = ("unit of time", time_unit_in) if column.kind.timed else ("currency", currency_in)
    for code, text in enumerate(map(text_of, cells)):
        theirs = parse(text) if text else NO_UNIT
        if theirs and (not theirs.suits(column.kind) or (theirs.usage and not column.by_usage)):
            theirs = None
        elif theirs and theirs.time and column.kind is Kind.RATE:
            theirs = replace(theirs, per=theirs.per or 1.0)
        for unit, which in known.items():
            if not (rows := which & (codes == code)).any():
                continue
            row, joined = int(rows.argmax()), unit.within(theirs or NO_UNIT)
            if theirs is None and column.kind.timed and not (unit.time or unit.usage):
                message = f"{quoted(text)} is not a {what}. Write a unit such as days or weeks."
                findings.faults.append(mapping.fault(row, role.header, message))
            elif theirs and _disagree(unit, theirs):
                message = (
                    f"{quoted(text)} is not the {what} that {column.name} names itself. Correct "
                    f"one of them, or leave this column out with --column "
                    f"{f'{column.name}_unit' if column.kind.timed else 'currency'}=."
                )
                findings.faults.append(mapping.fault(row, role.header, message))
            values.units[joined] = values.units.get(joined, False) | rows


def _disagree(own: Unit, theirs: Unit) -> bool:
    if own.currency and theirs.currency:
        return not same_currency(own.currency, theirs.currency)
    return bool(own.time and theirs.time and own.seconds != theirs.seconds)
