"""From a user's file to a checked problem. The reader is handed the schemas, and knows no model.

    sources -> sheets of raw cells -> tables with matched headers -> cells as values -> a problem

`loading.read_problem` runs these steps, and `plans.read_plan` the same ones for a plan.
"""
