"""From a ledger or dated columns to demand per part and period."""
