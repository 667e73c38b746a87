"""When to expedite one part's repairs, by value iteration. Time is in weeks."""

from evaluators import DualIndexEvaluator, fit_maintenance

demand = fit_maintenance(installed=50, mtbf=100, interval=200, duration=25)
motor = DualIndexEvaluator(demand, lead_time=5, expedited_lead_time=2)

for stock in (6, 9, 12):
    policy = motor.value_iteration(stock, backorder_cost=10, expediting_cost=4)
    calm, overhaul = policy.thresholds
    print(
        f"With {stock} spares, expedite once {calm} parts wait, or {overhaul} in an overhaul: "
        f"{policy.backorders:.3f} backorders, {policy.expedited_rate:.3f} expedited a week "
        f"({policy.sweeps:,} sweeps)."
    )
print("What 0 to 5 waiting parts cost in an overhaul:", policy.relative_values[:6, 1].round(1))
