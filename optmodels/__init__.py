"""How many repairable spares to buy, where to keep them and when to rush a repair."""
