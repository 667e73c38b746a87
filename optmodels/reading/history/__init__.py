"""From dated columns or rows to demand per period."""
