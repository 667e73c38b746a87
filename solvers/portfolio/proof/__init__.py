"""Branch and bound over the policies of least reduced cost, which raises the LP's bound."""
