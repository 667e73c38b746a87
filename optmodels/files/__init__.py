"""From a user's file to a validated problem, driven by each model's schema.

    containers -> sheets of raw cells -> frames with matched headers -> values -> a problem

`loading.load` runs these steps, and `plans.read_plan` the same ones for a plan.
"""
