"""Why no `echelon` plan meets the limits, in the user's terms."""

import numpy as np

from optmodels.core.errors import InputError, UnreachableError
from optmodels.core.text import listed, money, number, percent, quoted
from optmodels.models.common.site_limits import no_plan
from optmodels.models.common.targets import perfection_error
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


def unreachable(
    instance: EchelonInstance, question: str | None, rows: tuple[int, ...]
) -> UnreachableError | InputError:
    """`rows` are those of the search's limits that cannot hold together."""
    problem, settings = instance.problem, instance.problem.settings
    names = instance.bases if question == "interval_availability" else instance.layout.fleets
    first = {None: 0, "budget": 1, "max_backorders": 1}.get(question, len(names))
    limits = [limit for row, limit in enumerate(instance.limits, first) if row in rows]
    stated = [limit.in_words(problem) for limit in limits]
    is_asked = not stated or min(rows) < first or max(rows) >= first + len(instance.limits)
    if question == "budget":
        asked = f"the budget of {money(settings[question], settings['currency'])}"
        if not stated:
            return UnreachableError(f"{asked[0].upper()}{asked[1:]} does not buy the min_stock.")
    elif question == "max_backorders":
        asked = f"the max_backorders of {number(settings[question])}"
    elif question:
        bases = listed([quoted(names[row]) for row in rows if row < first], most=5)
        asked = f"the {question} of {percent(settings[question])} at {bases or 'every base'}"
    named = [asked, *stated] if question and is_asked else stated
    has_pins, by_budget = bool(np.isfinite(instance.stocking.cap).any()), question == "budget"
    is_all_service = all(each.is_service for each in limits) and not (by_budget and is_asked)
    if is_all_service and not has_pins and (rows or not instance.limits):
        # Enough stock meets any such limit, but the search ends where a spare saves almost nothing.
        return InputError(
            f"The service that {listed(named)} asks for is too high to compute. Relax it."
        )
    message = no_plan(named, has_pins)
    is_estimated = (question and is_asked and not by_budget) or any(
        each.measure in ("backorders", "fill_rate") for each in limits
    )
    if is_estimated and instance.approximation:
        message += f" That proof rests on the {instance.approximation} approximation."
    return UnreachableError(message)
