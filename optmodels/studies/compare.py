"""Several methods on one problem, each measured against the best bound of them all."""

import sys
from collections.abc import Sequence
from dataclasses import replace

from evaluators.jit.timing import compile_seconds
from optmodels.core.errors import InputError, OptmodelsError, SolveError, stored_text
from optmodels.core.result import (
    ComparisonData,
    ResultData,
    is_other_model,
    with_bound,
    with_totals,
)
from optmodels.models.base import Approach
from optmodels.studies.run import MethodLike, Run, approach_of
from solvers.search.terms import Progress

_QUICK = 4.0
"""A run of fewer seconds is repeated if it loaded a library, which would distort its time."""


def compare(
    run: Run, methods: Sequence[MethodLike] | None = None, known: ResultData | None = None
) -> ComparisonData:
    """Run each method with an equal share of the time left. One that fails does not stop the rest.

    The method of a `known` result is not run again.
    """
    results = [known] if known else []
    approaches = approaches_of(methods or run.engine.methods(run.problem))
    names = [name for name in approaches if known is None or name != known.method]
    failures: dict[str, str] = {}
    for position, name in enumerate(names):
        if results and run.search.deadline.passed():
            failures[name] = "The time ran out before its turn."
            continue
        is_first = not results and not failures
        run.search.report(Progress(f"Method {name}", done=position, total=len(names)))
        try:
            result = _timed(
                run, approaches[name], run.search.deadline.remaining() / (len(names) - position)
            )
        except (OptmodelsError, MemoryError) as error:  # A plug-in's errors arrive as these.
            if isinstance(error, InputError) and ((known is None and methods) or is_first):
                raise
            failures[name] = stored_text(error) or type(error).__name__
            continue
        if result.status != "infeasible":
            results.append(result)
        elif is_first:
            return ComparisonData((result,))
        else:
            failures[name] = result.warnings[-1]
    if not results:
        raise SolveError("\n".join(f"{name}: {reason}" for name, reason in failures.items()))
    return ComparisonData(_against_best_bound(results), failures)


def approaches_of(methods: Sequence[MethodLike]) -> dict[str, Approach]:
    """Key the methods by name. Functions that have the same name are numbered."""
    found: dict[str, Approach] = {}
    for approach in map(approach_of, methods):
        name, count = approach.method, 1
        while name in found and (approach.own or found[name].own):
            name = f"{approach.method} {(count := count + 1)}"
        found[name] = replace(approach, method=name) if approach.own else approach
    return found


def _timed(run: Run, method: Approach, seconds: float) -> ResultData:
    """The method's result, with a time that leaves out compiling and loading libraries."""
    share = run.within(seconds)
    modules = len(sys.modules)
    result = solve_without_compile_time(share, method)
    time_to_spare = share.search.deadline.remaining() > 2 * result.seconds
    if len(sys.modules) > modules and result.seconds < _QUICK and time_to_spare:
        again = solve_without_compile_time(share, method)
        return result if share.search.deadline.passed() else again
    return result


def solve_without_compile_time(run: Run, method: Approach) -> ResultData:
    """Solve, and leave the time spent on compiling out of the result's `seconds`."""
    before = compile_seconds()
    result = run.solve(method)
    return replace(result, seconds=max(result.seconds - (compile_seconds() - before), 0.0))


def _against_best_bound(results: Sequence[ResultData]) -> tuple[ResultData, ...]:
    """Give each result the best bound of all, which is the one nearest to any plan's objective."""
    plans = [result for result in results if _competes(result)]
    bounded = [result for result in plans if result.bound is not None]
    if not bounded:
        return tuple(results)
    best = min(bounded, key=lambda each: abs((each.bound or 0.0) - (plans[0].objective or 0.0)))

    def against_best(result: ResultData) -> ResultData:
        assert best.bound is not None
        basis = best.totals.bound_evaluator or result.totals.bound_evaluator
        result = with_totals(result, bound_evaluator=basis, own_bound=result.bound)
        return with_bound(result, best.bound)

    return tuple(against_best(result) if _competes(result) else result for result in results)


def _competes(result: ResultData) -> bool:
    return result.status in ("optimal", "feasible") and not is_other_model(result)
