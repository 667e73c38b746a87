"""Networks of sites, drawn as a map or as a tree."""

import math
from dataclasses import dataclass, field

from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from optmodels.core.schema import Kind
from optmodels.core.text import number
from optmodels.core.view import SiteMap, SiteTree
from optmodels.reports.writers.chart_style import BLUE, GREY, ORANGE, figure_text, shortened

_MOST_FLOWS, _MOST_ENDS = 40, 20


def draw_map(chart: SiteMap, axes: Axes) -> None:
    places = _places(chart)
    largest = max(chart.sizes.values(), default=0) or 1
    areas = {name: 25 + 330 * size / largest for name, size in chart.sizes.items()}
    flows = [(flow, *pair) for pair, flow in chart.flows.items() if flow > 0 and len(set(pair)) > 1]
    flows = sorted(flows, reverse=True)[:_MOST_FLOWS]
    for flow, lender, borrower in reversed(flows):
        weight = flow / flows[0][0]
        arrow = FancyArrowPatch(
            places[lender],
            places[borrower],
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.15",
            mutation_scale=7 + 5 * weight,
            linewidth=0.4 + 2.6 * weight,
            color=ORANGE,
            alpha=0.3 + 0.6 * weight,
            shrinkA=math.sqrt(areas[lender]) / 2,
            shrinkB=math.sqrt(areas[borrower]) / 2 + 1,
        )
        axes.add_patch(arrow)
    for name, size in chart.sizes.items():
        face = BLUE if size else "white"
        axes.scatter(*places[name], areas[name], facecolors=face, edgecolors=BLUE, zorder=3)
        offset = (0, math.sqrt(areas[name]) / 2 + 2)
        label = f"{shortened(name)} ({number(size)})" if size else shortened(name)
        axes.annotate(label, places[name], offset, textcoords="offset points", ha="center", size=8)
    axes.margins(0.12)
    axes.set_axis_off()


def _places(chart: SiteMap) -> dict[str, tuple[float, float]]:
    """Positions in the plane that keep the distances as well as they can."""
    import networkx

    known = {pair: d for pair, d in chart.distances.items() if 0 < d < math.inf}
    longest = max(known.values(), default=1.0)

    def apart(one: str, other: str) -> float:
        distance = known.get((one, other)) or known.get((other, one)) or longest
        return 0.15 + distance / longest  # The constant keeps near neighbours' labels apart.

    distances = {a: {b: apart(a, b) for b in chart.sizes if b != a} for a in chart.sizes}
    places = networkx.kamada_kawai_layout(networkx.empty_graph(list(chart.sizes)), dist=distances)
    return {name: (float(x), float(y)) for name, (x, y) in places.items()}


@dataclass
class _Subtree:
    label: str
    units: float
    worth: float
    below: list["_Subtree"] = field(default_factory=list)

    @property
    def all(self) -> list["_Subtree"]:
        return [self, *(each for branch in self.below for each in branch.all)]

    def fold(self, room: int) -> None:
        """Fit the subtree into `room` lines, by merging the sites with the least stock into one."""
        if sum(not each.below for each in self.all) <= room:
            return
        if len(self.below) > room or room == 1:
            ranked = sorted(self.below, key=lambda branch: -sum(each.worth for each in branch.all))
            kept = set(map(id, ranked[: room - 1]))
            rest = [each for branch in ranked[room - 1 :] for each in branch.all]
            totals = sum(each.units for each in rest), sum(each.worth for each in rest)
            self.below = [branch for branch in self.below if id(branch) in kept]
            self.below.append(_Subtree(f"{len(rest)} {'more' if kept else 'sites'}", *totals))
        for branch in self.below:
            branch.fold(room // len(self.below))


def draw_tree(chart: SiteTree, axes: Axes) -> None:
    """Draw the tree with the depot on the left."""
    branches = {
        n: _Subtree(shortened(n), units, chart.worth[n]) for n, units in chart.units.items()
    }
    for name, supplier in chart.suppliers.items():
        branches[supplier].below.append(branches[name])
    (root := next(iter(branches.values()))).fold(_MOST_ENDS)
    largest, depths = max(each.worth for each in root.all) or 1, list[int]()

    def draw(branch: _Subtree, depth: int) -> float:
        heights = [draw(each, depth + 1) for each in branch.below]
        depths.extend([depth] * (not heights))
        height = (heights[0] + heights[-1]) / 2 if heights else -len(depths)
        for other in heights:
            way = [depth, depth + 0.6, depth + 0.6, depth + 1], [height, height, other, other]
            axes.plot(*way, color=GREY, linewidth=0.9)
        area, face = 16 + 200 * branch.worth / largest, BLUE if branch.units else "white"
        axes.scatter(depth, height, area, facecolors=face, edgecolors=BLUE, zorder=3)
        held = f"{number(branch.units)} spare{'s' * (branch.units != 1)}"
        held += f", {figure_text(branch.worth, Kind.MONEY)}" * bool(branch.worth)
        clear = math.sqrt(area) / 2 + 3
        axes.annotate(
            branch.label + ("\n" if heights else ": ") + held,
            (depth, height),
            (0, clear) if heights else (clear, 0),
            textcoords="offset points",
            size=8,
            ha="center" if heights else "left",
            va="bottom" if heights else "center",
        )
        return height

    draw(root, 0)
    axes.set_xlim(-0.3, 1.5 * max(depths) + 0.1)
    axes.margins(y=0.1)
    axes.set_axis_off()
