"""Numbers as the other columns of their row qualify them."""

import re
from dataclasses import replace

import numpy as np

from optmodels.core.errors import Fault
from optmodels.core.schema import Column, Kind
from optmodels.core.text import counted, quoted
from optmodels.reading.cells.numbers import NumberStyle
from optmodels.reading.cells.units import NO_UNIT, Unit, same_currency
from optmodels.reading.cells.values import ColumnReader, Values
from optmodels.reading.findings import Findings
from optmodels.reading.sources.sheets import cells_of, text_of
from optmodels.reading.tables.frames import Frame
from optmodels.reading.tables.qualifiers import PRICE_UNIT, Qualifier, row_unit

_PIECES = Column("price_unit", Kind.COUNT, "")
_THOUSAND = re.compile(r"(?<=\d)[.,](000)$")


def qualify(
    values: Values, column: Column, frame: Frame, style: NumberStyle, findings: Findings
) -> None:
    for qualifier in frame.qualifiers:
        if qualifier.column == column.name and qualifier.kind == PRICE_UNIT:
            _divide(values, qualifier, frame, style, findings)
        elif qualifier.column == column.name:
            _add_units(values, column, qualifier, frame, findings)


def count_in_parts(values: Values, price: Values | None, findings: Findings) -> None:
    """Demand that is given in money, over each part's price."""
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
    values: Values, qualifier: Qualifier, frame: Frame, style: NumberStyle, findings: Findings
) -> None:
    def locate(row: int | None, message: str) -> Fault:
        return frame.fault(row, qualifier.header, message)

    # No price is for a fraction of a piece, so 1.000 is a thousand under either decimal mark.
    cells = cells_of([_THOUSAND.sub(r"\1", text_of(c)) for c in frame.cells(qualifier.position)])
    pieces = ColumnReader(_PIECES, locate, style, findings).read(cells).array
    rows = (pieces > 1) & (values.array > 0)
    for unit, which in values.units.items():
        rows &= ~which | (unit.pieces is None)
    if rows.any():
        values.array[rows] /= pieces[rows]
        message = (
            f"in {counted(rows.sum(), 'row')} the price is for so many pieces, and was divided by "
            "this. If the prices are for one piece already, rename this column."
        )
        findings.warn(locate(None, message))


def _add_units(
    values: Values, column: Column, qualifier: Qualifier, frame: Frame, findings: Findings
) -> None:
    """What the cell or its header says comes first."""
    cells, codes = frame.distinct(qualifier.position)
    known, values.units = values.units, {}
    for code, text in enumerate(map(text_of, cells)):
        theirs = row_unit(text, qualifier.kind) if text else NO_UNIT
        if theirs and (not theirs.suits(column.kind) or (theirs.usage and not column.by_usage)):
            theirs = None
        elif theirs and theirs.time and column.kind is Kind.RATE:
            theirs = replace(theirs, per=theirs.per or 1.0)
        for unit, which in known.items():
            if not (rows := which & (codes == code)).any():
                continue
            row, joined = int(rows.argmax()), unit.within(theirs or NO_UNIT)
            if theirs is None and column.kind.timed and not (unit.time or unit.usage):
                message = f"{quoted(text)} is no {qualifier.kind}. Write such as days or weeks."
                findings.faults.append(frame.fault(row, qualifier.header, message))
            elif theirs and _disagree(unit, theirs):
                message = (
                    f"{quoted(text)} was ignored, as {column.name} names its own {qualifier.kind}."
                )
                findings.warn(frame.fault(row, qualifier.header, message))
            values.units[joined] = values.units.get(joined, False) | rows


def _disagree(own: Unit, theirs: Unit) -> bool:
    if own.currency and theirs.currency:
        return not same_currency(own.currency, theirs.currency)
    return bool(own.time and theirs.time and own.seconds != theirs.seconds)
