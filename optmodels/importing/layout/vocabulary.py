"""The column headers of ERP systems and planners, beyond the aliases in the schemas."""

import re

from optmodels.core.schema import Column
from optmodels.core.spelling import words

DEMAND_FORMS = frozenset({"demand_rate", "mtbf", "history", "demand_states"})
"""The columns and tables that can give a part's demand."""

_TURNAROUND = (
    "repair lead time, repair time, turnaround time, turnaround, tat, repair tat, "
    "repair turnaround, repair turnaround time, turn around time, shop tat, shop turnaround"
)
_LIKELY = {
    "part": "matnr, itemnum, unique id, row labels, product, product id, product no, stock item, "
    "artikel, artikelnummer, materialnummer, internal reference, part nbr",
    "price": "stprs, verpr, moving price, mov avg price, net price, valuation price, last price, "
    "last cost, unit value, preis, standardpreis, average cost, average price, unit cost",
    "owned": "total stock, unrestricted, unrestricted stock, unrestricted use, labst, curbal, "
    "unrestricted use stock, valuated stock, physical stock, physical inventory, stock balance, "
    "current balance, on hand balance, closing stock, inventory on hand, available stock, "
    "qty available, bestand",
    "demand_rate": "consumption, issues, removals, failures, qty used, qty issued, verbrauch, "
    "sales",
    "lead_time": f"{_TURNAROUND}, plifz, pl deliv time, planned deliv time",
    "repair_time": _TURNAROUND,
    "resupply_time": _TURNAROUND,
    "criticality": "crit",
    "fleet": "where used, used on",
    "lanes.cost": "freight charge, freight cost, shipping cost, transport cost",
    "local_repair": "nrts, nrts rate",
    "history.period": "pstng date, budat, transaction date, trans date, movement date, ds, "
    "document date, doc date, removal date, demand date, date issued, timestamp, datum, "
    "buchungsdatum, calendar month, calendar week, fiscal period, quarter, year",
    "history.quantity": "qty in unit of entry, qty in un of entry, qty in une, qty in base unit, "
    "transaction qty, trans qty, movement qty, issue qty, demand qty, qty out, qty consumed, "
    "issued, used, removals, menge, y",
    "history.movement_type": "movement, transaction, type, entry type, issue type, direction, "
    "movement type text, in/out, trans code, debit/credit ind, d/c, shkzg",
}
"""Headers that mean a column if their cells suit it."""

_PREFERRED = f"{_TURNAROUND}, depot repair time, resupply time, posting date, pstng date, budat"
"""A repairable part comes back in its turnaround time, and a ledger counts by the posting date."""

_DEMAND = r"usage|demand|consum|issue|sales|sold|removal|used|drawn|withdraw|verbrauch"
_TIME = r"lead|\btat\b|\blt\b|\bturn|deliv|time|days|weeks|lieferzeit|\b(pdt|drt)\b|délai|plazo"
_HINTS = {
    "part": r"part|item|material|ref|code|sku|product|art|\bno\b|\bid\b|\bpn\b",
    "price": r"price|cost|preis|prix|precio|\brate\b",
    "better_price": r"^(?!.*(repair|order|holding|freight|rush|expedit)).*"
    r"(\bcost|\bbuy|purchase|\bpmp\b|achat)",
    "better_lead_time": r"^(?!.*(rush|expedit|express|emergency|aog)).*"
    r"(\bturn|tat\b|repa\w+ (time|days)|reparatur)",
    "better_owned": r"(stock|hand) (now|today)|actual stock",
    "stock_value": r"value|wert|amount|valeur|extended|\bext\b|total (cost|price)"
    r"|stock [(]?(eur|usd|gbp)",
    "site": r"site|loc|store|base|station|plant|wareh",
    "local_repair": r"base repair(?! time)|\bn?rts\b|\bbcm\b",
    "owned": r"stock|hand|\bserviceable|\bsvc\b|balance|inventory|availab|bestand|verwendbar|held"
    r"|\bsv\b|\bbal\b|float|spares|shelf|quantity|existenc|voorraad",
    "lead_time": _TIME,
    "repair_time": _TIME,
    "resupply_time": _TIME,
    "purchase_lead_time": r"purchas|procure|deliv|lead|supplier|plifz",
    "demand_rate": _DEMAND,
    "rate": _DEMAND,
    "mtbf": r"\bm[tdk][bt]\w{1,2}\b|(time|distance) between",
    "on_order": r"\bopen\b.*\b(pos?|orders?|purchas)|on (purch\w* )?order|\bordered\b|dues? in"
    r"|in transit|incoming|inbound|outstanding|\bpo quantity|expected receipt"
    r"|quality insp|bestell(t|bestand)|en commande",
    "in_repair": r"unserviceable|\b(in|at|under|awaiting|for) (repair|shop|vendor|overhaul)"
    r"|\bu / s\b",
    "reserved": r"reserv|allocat|committed|earmarked|outgoing|on sales order",
    "min_order": r"\bmoq\b|\bmin\w* (order|lot|buy|purchase)|mindestbestell|bstmi"
    r"|mini\w* de commande",
    "pack_size": r"\bpack\b|multiple|rounding|\bspq\b|bstrf",
    "obsolete": r"obsole|discontinu|end of life|\beol\b|phased? out|deletion|do not (buy|order)"
    r"|inactive|blocked|disabled|^df\b",
    "superseded_by": r"super[sc]e|replaced|replaces|replacement (part|item|no|material)|successor"
    r"|new (part|item|material)|follow up|use instead|nachfolge",
    "scrap_rate": r"scrap|condemn|\bber\b|discard|wash ?out|yield",
    "expedited_lead_time": rf"(rush|expedit|express|emergency|\baog\b).*({_TIME})",
    "load": r"(repair|labou?r|rush|man|shop) hours",
    "max_load": r"hours|capacity|load|limit",
    "quantity": rf"quantity|qnty|pieces|pcs|count|menge|anz|\bno of|\bupa\b|fitted"
    rf"|installed|{_DEMAND}",
}
"""Words that suggest a column, but do not prove it. A header that has one is asked about."""


def likely_headers(table: str, column: Column) -> list[str]:
    likely = _LIKELY.get(f"{table}.{column.name}") or _LIKELY.get(column.name)
    return likely.split(", ") if likely else []


def is_preferred(header: str) -> bool:
    return header.replace("_", " ") in _PREFERRED.split(", ")


def hints_at(name: str, header: str) -> bool:
    return name in _HINTS and bool(re.search(_HINTS[name], " ".join(words(header))))
