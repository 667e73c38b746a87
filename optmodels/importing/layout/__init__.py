"""Which sheet is which table, where its header and its data are, and what each column means."""
