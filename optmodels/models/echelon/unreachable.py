"""Why no `echelon` plan meets the limits, in the user's terms."""

import numpy as np

from evaluators.arrays import Ints
from optmodels.core.errors import InputError, UnreachableError
from optmodels.core.text import listed, money, number, percent, quoted
from optmodels.models.common.site_limits import no_plan
from optmodels.models.common.targets import perfection_error
from optmodels.models.echelon.checks import stated_part_rules
from optmodels.models.echelon.instance import EchelonInstance


def require_some_waiting(instance: EchelonInstance, question: str | None) -> None:
    network, settings = instance.network, instance.problem.settings
    waits = network.longest_pipeline * network.rate
    setting = (question or "budget").replace("interval_availability", "confidence")
    perfect = {"max_backorders": 0, "min_availability": 1, "confidence": 1}.get(setting, -1)
    weights = instance.criticality if setting == "max_backorders" else np.ones(len(waits))
    if settings[setting] == perfect and (weights @ waits).any():
        level = "100%" if perfect else 0
        raise perfection_error(f"a {setting} of {level}", "system")
    for limit in instance.limits:
        if limit.is_perfect and limit.weights @ waits @ limit.by_site:
            raise perfection_error(limit.in_words(instance.problem), "system")
    for name in instance.layout.parts[(instance.min_fill_rate == 1).any(axis=1)]:
        raise perfection_error(f"the min_fill_rate of 100% of part {quoted(name)}", "system")


def unreachable_fill_rates(instance: EchelonInstance, parts: Ints) -> UnreachableError:
    """For parts whose `min_fill_rate` no stock meets that their other rules allow."""
    names = listed(list(map(quoted, instance.layout.parts[parts])), most=5)
    caps = ["max_stock"] * bool(np.isfinite(instance.stocking.max_stock).any())
    caps += [name for name in stated_part_rules(instance.problem) if name != "min_fill_rate"]
    if not caps:
        return UnreachableError(f"The min_fill_rate of {names} is too high to compute. Relax it.")
    return UnreachableError(
        f"No plan meets the min_fill_rate of part{'s' * (len(parts) > 1)} {names} together with "
        f"{listed(caps)}. Relax one of them.{_proof_note(instance)}"
    )


def _proof_note(instance: EchelonInstance) -> str:
    name = instance.approximation
    return f" That proof rests on the {name} approximation." if name else ""


def unreachable(
    instance: EchelonInstance, question: str | None, rows: tuple[int, ...]
) -> UnreachableError | InputError:
    """Name the limits that cannot hold together, which are these rows of the search."""
    problem, settings = instance.problem, instance.problem.settings
    names = instance.bases if question == "interval_availability" else instance.layout.fleets
    first = {None: 0, "budget": 1, "max_backorders": 1}.get(question, len(names))
    limits = [limit for row, limit in enumerate(instance.limits, first) if row in rows]
    stated = [limit.in_words(problem) for limit in limits]
    is_asked = not stated or min(rows) < first or max(rows) >= first + len(instance.limits)
    if question == "budget":
        asked = f"the budget of {money(settings[question], settings['currency'])}"
        if not stated:
            return _budget_too_small(instance, asked)
    elif question == "max_backorders":
        asked = f"the max_backorders of {number(settings[question])}"
    elif question:
        bases = listed([quoted(names[row]) for row in rows if row < first], most=5)
        asked = f"the {question} of {percent(settings[question])} at {bases or 'every base'}"
    named = [asked, *stated] if question and is_asked else stated
    has_pins, by_budget = bool(np.isfinite(instance.stocking.max_stock).any()), question == "budget"
    is_all_service = all(each.is_service for each in limits) and not (by_budget and is_asked)
    rules = stated_part_rules(problem)
    if (
        is_all_service
        and not has_pins
        and "max_cover" not in rules
        and (rows or not instance.limits)
    ):
        # Enough stock meets any such limit, but the search ends where a spare saves almost nothing.
        return InputError(
            f"The service that {listed(named)} asks for is too high to compute. Relax it."
        )
    message = no_plan(named, has_pins) + f" Or change {listed(rules, 'or')}." * bool(rules)
    is_estimated = (question and is_asked and not by_budget) or any(
        each.measure in ("backorders", "fill_rate") for each in limits
    )
    return UnreachableError(message + _proof_note(instance) * bool(is_estimated))


def _budget_too_small(instance: EchelonInstance, budget: str) -> UnreachableError:
    stocking = instance.stocking
    needs = ["the min_stock"] * bool((stocking.min_stock > stocking.owned).any())
    needs += ["what the parts' min_fill_rate takes"] * (stocking.min_fill_rate is not None)
    orders = " in whole orders" * bool((stocking.order_sizes.smallest_order > 1).any())
    what = listed(needs) or "the min_stock"
    return UnreachableError(f"{budget[0].upper()}{budget[1:]} does not buy {what}{orders}.")
