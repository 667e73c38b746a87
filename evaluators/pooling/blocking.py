"""What depends on the total stock alone, wherever it is kept.

The number of outstanding orders is that of an infinite-server queue: Poisson with backorders,
and Poisson cut off at the total stock with emergency shipments (Cesaro and Pacciarelli,
"Performance assessment for single echelon airport spare part management", Theorem 1).
"""

from dataclasses import dataclass

from scipy import special

from evaluators.jit.decorators import kernel
from evaluators.pooling.network import Part


@dataclass(frozen=True)
class TotalStock:
    """All sites seen as one."""

    loss: float
    """The probability that every site is empty, in the chain without backorders."""
    unqueued: float
    """The probability that no demand is backordered. Given that, the two chains agree."""
    blocking: float
    """The probability that every site is empty."""
    backorders: float
    """The mean number of demands that wait for an order to arrive."""


def pool(part: Part, total: int) -> TotalStock:
    """The part's network with `total` spares in it."""
    load = part.total_load
    loss = erlang_loss(total, load)
    if not part.backorders:
        return TotalStock(loss, 1.0, loss, 0.0)
    blocking = float(special.pdtrc(total - 1, load)) if total else 1.0
    backorders = load * blocking - total * float(special.pdtrc(total, load))
    return TotalStock(loss, float(special.pdtr(total, load)), blocking, max(backorders, 0.0))


@kernel
def erlang_loss(servers: int, load: float) -> float:
    """Erlang's loss formula: B(0) = 1, B(s) = load B(s - 1) / (s + load B(s - 1))."""
    loss = 1.0
    for server in range(1, servers + 1):
        loss = load * loss / (server + load * loss)
    return loss


def ample_stock(load: float, loss: float) -> int:
    """The least stock that a Poisson demand of this load finds empty at most `loss` of the time."""
    stock, reached = 0, float(load > 0)
    while reached > loss:
        stock += 1
        reached = load * reached / (stock + load * reached)
    return stock
