"""The searches of the `closed-loop` model: the spares and repairers at each site.

`problem.py` states the program and its relaxation, which `product_form.py` and `exact.py` complete
for their evaluators. `methods.py` runs the searches.
"""
