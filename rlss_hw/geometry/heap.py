"""A binary heap of nodes by cost, for searches."""

from rlss_hw.geometry.kernel import Array, Indices, inner


@inner
def push(costs: Array, nodes: Indices, size: int, cost: float, node: int) -> None:
    k = size
    while k > 0 and costs[(k - 1) // 2] > cost:
        costs[k], nodes[k] = costs[(k - 1) // 2], nodes[(k - 1) // 2]
        k = (k - 1) // 2
    costs[k], nodes[k] = cost, node


@inner
def pop(costs: Array, nodes: Indices, size: int) -> int:
    """Take the cheapest node off a heap that has `size` entries left afterwards."""
    top, cost, node, k = nodes[0], costs[size], nodes[size], 0
    while 2 * k + 1 < size:
        child = 2 * k + 1
        if child + 1 < size and costs[child + 1] < costs[child]:
            child += 1
        if costs[child] >= cost:
            break
        costs[k], nodes[k] = costs[child], nodes[child]
        k = child
    costs[k], nodes[k] = cost, node
    return top
