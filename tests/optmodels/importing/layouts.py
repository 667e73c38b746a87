"""Random `fleet` problems, written as planners and their ERP systems write them.

Nothing here is taken from the importer: the headers are those met in exports, whether or not it
knows them.
"""

import calendar
import csv
import datetime
import random
from dataclasses import dataclass, field

import xlsxwriter

PART_HEADERS = [
    "Part", "Part no.", "P/N", "PNR", "Material", "Item number", "SKU", "Stock code", "Article",
    "Teilenummer", "MATNR", "Catalogue ref", "Component",
]  # fmt: skip
PRICE_HEADERS = [
    "Price", "Unit cost", "Standard price", "Purchase price (EUR)", "Cost each", "Unit price €",
    "Avg cost", "Replacement cost", "Preis", "Valuation",
]  # fmt: skip
STOCK_HEADERS = [
    "Stock", "On hand", "Qty on hand", "SOH", "Unrestricted", "Balance", "Serviceable", "Bestand",
    "Spares held", "Available",
]  # fmt: skip
LEAD_TIME_HEADERS = [
    "Lead time", "LT", "TAT", "Repair time", "Planned deliv. time", "Turnaround", "Supply time",
    "Lieferzeit",
]  # fmt: skip
DEMAND_HEADERS = ["Usage", "Demand", "Consumption", "Removals", "Issues", "Failures", "Verbrauch"]
LOCATION_HEADERS = ["Plant", "Storage location", "Warehouse", "Bin", "Depot", "Magasin", "Whs"]
DATE_HEADERS = ["Date", "Posting date", "Trans. date", "Issued on", "Doc. date", "Datum"]
QUANTITY_HEADERS = ["Qty", "Quantity", "Units", "Trans. qty", "Menge", "Pieces"]
TYPE_HEADERS = ["Movement type", "MvT", "Transaction type", "Type", "Code", "Txn"]
MOVEMENT_TYPES = [
    ("261", "262", "101"), ("201", "202", "311"), ("Issue", "Return", "Receipt"),
    ("Goods issue", "Goods issue reversal", "Goods receipt"), ("OUT", "RET", "IN"),
    ("I", "C", "R"), ("ISS", "REV", "RCT"), ("A", "S", "E"), ("Z61", "Z62", "Z01"),
]  # fmt: skip
"""An issue, its reversal, and a movement that is no demand."""
MONTH_FORMS = ["%Y-%m", "%b-%y", "%b %Y", "%B %Y", "%m/%Y", "%m.%Y", "%Y%m", "%Y-%m-01", "01.%m.%Y"]
DAY_FORMS = [
    "%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d", "%d %B %Y",
    "%Y-%m-%d 08:15:00", "%m/%d/%y",
]  # fmt: skip
TITLES = [
    [["Spare parts report"]],
    [["Northern Rail Ltd"], ["Printed 14.02.2026", "Page 1"], []],
    [["Plant:", "1000"], ["User:", "JSMITH"], []],
    [[], []],
]
NAMES = ["Pump", "Gearbox, left", "Dämpfer", 'Hose 3/4"', "Valve; relief", "Brake disc", "Relay"]
DECOYS = {
    "Description": lambda draw: draw.choice(NAMES),
    "Supplier": lambda draw: draw.choice(["Acme", "Bolt & Co", "Voith"]),
    "Vendor no.": lambda draw: draw.randint(70000, 70009),
    "ABC": lambda draw: draw.choice("ABC"),
    "UoM": lambda draw: "EA",
    "Weight (kg)": lambda draw: draw.randint(1, 900) / 10,
    "Reorder point": lambda draw: draw.randint(0, 9),
    "Safety stock": lambda draw: draw.randint(0, 5),
    "Shelf life (months)": lambda draw: draw.choice([12, 24, 60]),
    "Last count": lambda draw: datetime.date(2025, draw.randint(1, 12), draw.randint(1, 28)),
    "Sales price": lambda draw: draw.randint(500, 90000) / 100,
    "Min": lambda draw: draw.randint(0, 2),
    "Max stock": lambda draw: draw.randint(40, 60),
    "Last order qty": lambda draw: draw.randint(1, 20),
    "Remarks": lambda draw: draw.choice([None, None, "check with stores"]),
}
SHEET_SETTINGS = ["sheet", "history_sheet"]
DAYS = {"day": 1, "week": 7, "month": 365 / 12, "year": 365}


@dataclass
class Part:
    name: str
    price: float
    lead_time: int
    """In the export's `lead_time_unit`."""
    owned: int
    rate: float
    """Per the export's `demand_unit`. It counts if there is no history."""
    past: list[int]


@dataclass
class Export:
    """A problem, the files that hold it, and what their author knows about them."""

    seed: int
    knows: list[str] = field(default_factory=list)
    """The true answers, as the texts of flags. They only choose among those offered."""

    def __post_init__(self):
        draw = self.draw = random.Random(self.seed)
        self.is_plain = self.seed % 5 == 2
        self.form = draw.choice(["rate", "wide", "ledger"])
        self.is_workbook = draw.random() < 0.35
        self.separator = draw.choice(",,;;\t|")
        self.has_decimal_comma = self.separator != "," and draw.random() < 0.6
        self.groups_thousands = draw.random() < 0.3
        self.encoding = draw.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"])
        self.day_form = draw.choice(DAY_FORMS)
        self.case = draw.choice([str, str, str, str.upper, str.lower, snake_case])
        self.lead_time_unit = draw.choice(["day", "day", "week", "month"])
        self.demand_unit = draw.choice(["year", "year", "month", "week"])
        start = 12 * 2023 + draw.randrange(12)
        self.months = [
            datetime.date(month // 12, month % 12 + 1, 1)
            for month in range(start, start + draw.choice([6, 12, 18, 24]))
        ]
        pattern = draw.choice(["HX-{}", "4100{}", "A{}-01", "00{}", "{}.10.B"])
        numbers = draw.sample(range(100, 1000), draw.randint(2, 9))
        self.parts = [self._random_part(pattern.format(number)) for number in numbers]
        # A ledger shows how long the history is only by its first and last rows.
        self.parts[0].past[0] += 1
        self.parts[0].past[-1] += 1
        self.knows += [
            f"decimal_mark={'comma' if self.has_decimal_comma else 'point'}",
            f"date_order={'month' if self.day_form.startswith('%m') else 'day'}-first",
            f"lead_time_unit={self.lead_time_unit}",
            f"demand_rate_unit={self.demand_unit}",
            f"encoding={self.encoding}",
        ]

    def _random_part(self, name):
        draw = self.draw
        longest = {"day": 180, "week": 26, "month": 9}[self.lead_time_unit]
        return Part(
            name,
            round(10 ** draw.uniform(0.5, 4.7), draw.choice([0, 2])),
            draw.randint(1, longest),
            draw.choice([0, 1, 2, 3, 5, 8, 14, 40]),
            draw.randint(1, 60) / draw.choice([1, 1, 4, 10]),
            [draw.choice([0, 0, 0, 1, 1, 2, 3, 6]) for _ in self.months],
        )

    def expected(self, currency):
        """As `check --json` gives the parts. A list in two currencies may be read in either."""
        return [
            {
                "part": part.name,
                "price": part.price * (2 if currency == "BGN" else 1),
                "lead_time_days": part.lead_time * DAYS[self.lead_time_unit],
                "owned": part.owned,
                "demand_per_year": part.rate * 365 / DAYS[self.demand_unit]
                if self.form == "rate"
                else 12 * sum(part.past) / len(self.months),
            }
            for part in self.parts
        ]

    def write(self, folder):
        """Save the files. Return the parts list's path and, if it stands apart, the ledger's."""
        tables = {self.draw.choice(["Sheet1", "Stock", "MB52"]): self._parts_list()}
        if self.form == "ledger":
            tables[self.draw.choice(["Sheet2", "Movements", "MB51"])] = self._ledger()
        self.tables = tables
        self.knows += [f"{key}={name}" for key, name in zip(SHEET_SETTINGS, tables, strict=False)]
        if self.is_workbook:
            return self._write_workbook(folder / "export.xlsx"), None
        files = [self._write_text(folder / f"{name}.csv", grid) for name, grid in tables.items()]
        return files[0], files[1] if self.form == "ledger" else None

    def _one_of(self, spellings):
        """A plain export has only the most usual ones, which come first, so that fewer ask."""
        return self.draw.choice(spellings[:3] if self.is_plain else spellings)

    def _header(self, column, headers):
        header = self.case(self._one_of(headers))
        self.knows += [f"{table}{column}={header}" for table in ("", "history.")]
        return header

    def _parts_list(self):
        draw, parts = self.draw, self.parts
        self.part_header = self._header("part", PART_HEADERS)
        stock = self._header("owned", STOCK_HEADERS)
        columns = {
            **self._prices(),
            stock: [part.owned for part in parts],
            **self._lead_times(),
        }
        if self.form == "rate":
            columns |= self._rates()
        is_by_location = draw.random() < 0.25
        if not is_by_location and draw.random() < 0.25:
            columns |= self._stock_in_two_columns(stock)
        for header in draw.sample(sorted(DECOYS), draw.randint(0, 4)):
            columns[self.case(header)] = [DECOYS[header](draw) for _ in parts]
        if draw.random() < 0.15:
            columns[self.case("Stock value")] = [round(p.price * p.owned, 2) for p in parts]
        columns = dict(draw.sample(list(columns.items()), len(columns)))
        if draw.random() < 0.15:
            columns = {self.case("No."): range(1, len(parts) + 1), self.part_header: [], **columns}
        else:
            columns = {self.part_header: [], **columns}
        columns[self.part_header] = [part.name for part in parts]
        if self.form == "wide":
            columns |= self._months_across()
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        if is_by_location:
            rows = self._by_location(rows, stock)
        elif draw.random() < 0.3:
            self._make_stock_odd(draw.choice(rows), stock)
        elif draw.random() < 0.15:
            self.knows += ["repeated_stock=once", "repeated_stock=last", "repeated_demand=once"]
            rows.append(draw.choice(rows))  # Two exports were pasted together, and overlap.
        grid = [list(rows[0]), *(list(row.values()) for row in rows)]
        if draw.random() < 0.2:
            total = {self.part_header: "Total", stock: sum(row[stock] or 0 for row in rows)}
            grid.append([total.get(header) for header in rows[0]])
        return self._framed(grid)

    def _prices(self):
        """For one piece or for a hundred, in euros or partly in a currency worth half as much."""
        draw, header = self.draw, self._header("price", PRICE_HEADERS)
        prices, kind = [part.price for part in self.parts], draw.random()
        if kind < 0.1:
            pieces = [draw.choice([1, 1, 100]) for _ in prices]
            scaled = [round(price * count, 2) for price, count in zip(prices, pieces, strict=True)]
            return {header: scaled, self._header("price_unit", ["Per", "Price unit", "PE"]): pieces}
        if kind < 0.2 and "eur" not in header.lower() and "€" not in header:
            self.knows += ["currency=EUR", "exchange_rates=BGN=0.5"]
            self.knows += ["currency=BGN", "exchange_rates=EUR=2"]
            codes = ["EUR"] * (len(prices) - 1) + ["BGN"]
            currency = self._header("currency", ["Currency", "Crcy", "PO curr.", "Devise"])
            return {header: [*prices[:-1], 2 * prices[-1]], currency: codes}
        if kind < 0.3 and not self.is_workbook:
            form = draw.choice(["€{}", "{} €", "EUR {}"])
            return {header: [form.format(self._text_of(price)) for price in prices]}
        return {header: prices}

    def _stock_in_two_columns(self, stock):
        """Some of what is owned is still on order, or the shelf also holds reserved units."""
        draw, owned = self.draw, [part.owned for part in self.parts]
        some = [draw.randint(0, count) for count in owned]
        if draw.random() < 0.5:
            header = self._header("on_order", ["On order", "Open PO qty", "Due in", "Ordered"])
            sign = -1
        else:
            header, sign = self._header("reserved", ["Reserved", "Allocated", "Qty reserved"]), 1
        shelf = [count + sign * other for count, other in zip(owned, some, strict=True)]
        return {stock: shelf, header: some}

    def _lead_times(self):
        name, unit = self._one_of(LEAD_TIME_HEADERS), self.lead_time_unit
        values = [part.lead_time for part in self.parts]
        short = {"day": "d", "week": "wks", "month": "mths"}[unit]
        forms = [name, name, f"{name} ({unit}s)", f"{name} in {unit}s", f"{name} [{short}]"]
        header = self._header("lead_time", forms[2:] if self.is_plain else forms)
        if header == self.case(name) and self.draw.random() < 0.3:
            values = [f"{value} {unit}s" for value in values]
        return {header: values}

    def _rates(self):
        name, unit = self._one_of(DEMAND_HEADERS), self.demand_unit
        adjective = {"year": "Annual", "month": "Monthly", "week": "Weekly"}[unit]
        forms = [name, f"{name} per {unit}", f"{name}/{unit}", f"{adjective} {name.lower()}"]
        header = self._header("demand_rate", forms[1:] if self.is_plain else forms)
        return {header: [part.rate for part in self.parts]}

    def _months_across(self):
        draw = self.draw
        form = draw.choice(MONTH_FORMS + [None] * 3 * self.is_workbook)
        zero = draw.choice([0, 0, 0, None])
        self.knows += ["history_blanks=zero", "partial_periods=keep"]
        columns = {
            month.strftime(form) if form else month: [p.past[index] or zero for p in self.parts]
            for index, month in list(enumerate(self.months))[:: draw.choice([1, 1, 1, -1])]
        }
        if draw.random() < 0.25:
            columns[self.case("Total")] = [sum(part.past) for part in self.parts]
        return columns

    def _by_location(self, rows, stock):
        """A part's stock is split over its rows. Its demand is split too, or repeated."""
        draw, location = self.draw, self._header("location", LOCATION_HEADERS)
        splits_demand = self.form == "wide" or draw.random() < 0.5
        demand = [h for h in rows[0] if f"demand_rate={h}" in self.knows]
        total = self.case("Total")
        if self.form == "wide":
            demand = [header for header in rows[0] if header != total][-len(self.months) :]
        self.knows += [
            "repeated_stock=add",
            f"repeated_demand={'add' if splits_demand else 'once'}",
        ]
        places, split = draw.choice([("North", "South"), ("1000", "2000"), ("A-01", "B-07")]), []
        for row in rows:
            here, there = ({self.part_header: None, location: place, **row} for place in places)
            if draw.random() < 0.3:
                split.append(here)
                continue
            for header in [stock, *demand * splits_demand]:
                if row[header]:
                    here[header] = draw.randint(0, int(row[header]))
                    there[header] = round(row[header] - here[header], 2)
            for each in (here, there) if total in row else ():
                each[total] = sum(each[header] or 0 for header in demand)
            split += [here, there]
        return split

    def _make_stock_odd(self, row, stock):
        """An empty shelf is booked below 0 or left blank; another holds an opened pack."""
        self.knows += ["negative_stock=zero", "fractional_stock=down"]
        row[stock] = row[stock] + 0.5 if row[stock] else self.draw.choice([-2, None])

    def _ledger(self):
        draw = self.draw
        style = draw.choice(["issues only", "typed", "typed and signed", "signed"])
        issue, reversal, receipt = self._one_of(MOVEMENT_TYPES)
        sign = -1 if "signed" in style else 1
        self.knows += [f"issue_types={issue}", f"other_types={receipt}", "partial_periods=keep"]
        self.knows += [f"reversal_types={reversal}", "other_types=Cancelled"]
        self.knows += [f"history_issues={'negative' if sign < 0 else 'positive'}"]
        self.knows += ["history_transfers=demand", "history_blanks=zero", "stray_dates=keep"]
        has_status, moves = draw.random() < 0.15, []
        for part in self.parts:
            for month, quantity in zip(self.months, part.past, strict=True):
                first = draw.randint(0, quantity)
                lines = [[(issue, sign * n, "Posted")] for n in (first, quantity - first) if n]
                if style != "issues only" and draw.random() < 0.2:
                    lines.append([(receipt, draw.choice([2, 5, 10]), "Posted")])
                if "typed" in style and draw.random() < 0.05:
                    lines.append([(issue, sign * 2, "Posted"), (reversal, 2, "Posted")])
                if has_status and draw.random() < 0.1:
                    lines.append([(issue, sign * 3, "Cancelled")])
                for same_day in lines:
                    day = draw.randint(1, calendar.monthrange(month.year, month.month)[1])
                    moves += [(month.replace(day=day), part.name, *line) for line in same_day]
        if draw.random() < 0.7:
            moves.sort(key=lambda move: move[0], reverse=draw.random() < 0.3)
        days, names, types, quantities, statuses = zip(*moves, strict=True)
        part_header = self.part_header
        if draw.random() < 0.25:
            part_header = self._header("part", PART_HEADERS)
        columns = {
            part_header: names,
            self._header("period", DATE_HEADERS): days,
            self._header("quantity", QUANTITY_HEADERS): quantities,
        }
        if "typed" in style:
            columns[self._header("movement_type", TYPE_HEADERS)] = types
        if has_status:
            columns[self._header("status", ["Status", "Line status", "State"])] = statuses
        if draw.random() < 0.4:
            columns[self.case("Document")] = range(4900001, 4900001 + len(moves))
        if draw.random() < 0.3:
            columns[self.case("User")] = [draw.choice(["JSMITH", "AKHAN"]) for _ in moves]
        columns = dict(draw.sample(list(columns.items()), len(columns)))
        return self._framed([list(columns), *map(list, zip(*columns.values(), strict=True))])

    def _framed(self, grid):
        """With title rows, a blank row or a footer, or none of these."""
        draw = self.draw
        if draw.random() < 0.15:
            grid.insert(draw.randint(1, len(grid)), [])
        if draw.random() < 0.15:
            grid += [[], [draw.choice(["End of report", "Source: ERP, February 2026"])]]
        return [*draw.choice(TITLES), *grid] if draw.random() < 0.35 else grid

    def _text_of(self, cell):
        if isinstance(cell, datetime.date):
            return cell.strftime(self.day_form)
        if not isinstance(cell, float):
            return cell
        text = f"{cell:{',' * self.groups_thousands}.12g}"
        return text.translate(str.maketrans(".,", ",.")) if self.has_decimal_comma else text

    def _write_text(self, path, grid):
        with path.open("w", newline="", encoding=self.encoding) as file:
            writer = csv.writer(file, delimiter=self.separator)
            writer.writerows([self._text_of(cell) for cell in row] for row in grid)
        return path

    def _write_workbook(self, path):
        with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
            for name, grid in self.tables.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(grid):
                    sheet.write_row(number, 0, row)
        return path


def snake_case(header):
    return header.lower().replace(" ", "_")
