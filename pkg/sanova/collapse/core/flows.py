"""Whether a fused group holds together, decided by a maximum flow.

The optimality conditions leave each level of a group with a surplus (its part of the gradient).
The group is optimal if and only if the surpluses can be carried to the levels in deficit along
the group's own pairs, each with a capacity of penalty × weight. Where they cannot, the minimum
cut is the set of levels that breaks away upward.
"""

import numpy as np

from sanova.collapse.core.pairs import Pairs
from sanova.mcmc.native.cache import njit


@njit(cache=True, nogil=True)
def route(
    pairs: Pairs,
    sign: np.ndarray,
    members: np.ndarray,
    penalty: float,
    surplus: np.ndarray,
    flow: np.ndarray,
    distance: np.ndarray,
    dust: float,
) -> bool:
    """Carry as much of one group's surplus as its pairs can bear; say whether any is stuck.

    This is push-relabel with exact distances, started from the flow that `flow` holds (tail to head).
    `surplus` is left with what was not carried. `distance` is left at -1 on the upper side of the cut.
    """
    tail, _, weight, starts, link_pair, link_node = pairs
    for node in members:
        for link in range(starts[node], starts[node + 1]):
            pair = link_pair[link]
            if sign[pair] == 0 and tail[pair] == node:
                capacity = penalty * weight[pair]
                flow[pair] = min(max(flow[pair], -capacity), capacity)
                surplus[node] -= flow[pair]
                surplus[link_node[link]] += flow[pair]

    queue = np.empty(len(members), np.int64)
    while True:
        n_reached = 0
        for node in members:
            distance[node] = -1
            if surplus[node] < -dust:
                distance[node] = 0
                queue[n_reached] = node
                n_reached += 1
        n_deficits, at = n_reached, 0
        while at < n_reached < len(members):
            node = queue[at]
            at += 1
            for link in range(starts[node], starts[node + 1]):
                pair, other = link_pair[link], link_node[link]
                if sign[pair] == 0 and distance[other] < 0:
                    inflow = flow[pair] if tail[pair] == other else -flow[pair]
                    if penalty * weight[pair] - inflow > dust:
                        distance[other] = distance[node] + 1
                        queue[n_reached] = other
                        n_reached += 1

        pushed = False
        for at in range(n_reached - 1, n_deficits - 1, -1):
            node = queue[at]
            # First fill the deficits next door; then pass the rest on, to be carried further.
            for overfill in range(0 if distance[node] == 1 else 1, 2):
                for link in range(starts[node], starts[node + 1]):
                    if surplus[node] <= dust:
                        break
                    pair, other = link_pair[link], link_node[link]
                    if sign[pair] == 0 and distance[other] == distance[node] - 1:
                        outward = 1.0 if tail[pair] == node else -1.0
                        amount = min(surplus[node], penalty * weight[pair] - outward * flow[pair])
                        if not overfill:
                            amount = min(amount, -surplus[other])
                        if amount > dust / 2:
                            flow[pair] += outward * amount
                            surplus[node] -= amount
                            surplus[other] += amount
                            pushed = True
        if not pushed:
            return 0 < n_reached < len(members)


@njit(cache=True, nogil=True)
def next_split(
    pairs: Pairs,
    sign: np.ndarray,
    members: np.ndarray,
    group_starts: np.ndarray,
    left: np.ndarray,
    flow: np.ndarray,
    penalty: float,
    horizon: float,
    tolerance: float,
) -> float:
    """The first penalty up to `horizon` at which a group breaks.

    A node's surplus is `left[0] + penalty * left[1]`. The penalties at which a group holds form an
    interval, so a group that holds at the horizon holds all the way there. For one that does not,
    Newton's method on the minimum cut finds the interval's end exactly.

    A group that breaks at `penalty` itself is split, by giving signs to the pairs across the cut.
    """
    tail, _, weight, starts, link_pair, link_node = pairs
    surplus = np.empty(len(members))
    distance = np.empty(len(members), np.int64)
    for group in range(len(group_starts) - 1):
        nodes = members[group_starts[group] : group_starts[group + 1]]
        while len(nodes) > 1:
            for node in nodes:
                surplus[node] = left[0, node] + horizon * left[1, node]
            if not route(pairs, sign, nodes, horizon, surplus, flow, distance, tolerance / 1000):
                break
            # The cut's surplus beyond its capacity is strain + penalty * growth.
            strain, growth = 0.0, 0.0
            for node in nodes:
                if distance[node] < 0:
                    strain += left[0, node]
                    growth += left[1, node]
                    for link in range(starts[node], starts[node + 1]):
                        if sign[link_pair[link]] == 0 and distance[link_node[link]] >= 0:
                            growth -= weight[link_pair[link]]
            if strain + horizon * growth <= tolerance or (horizon - penalty) * growth <= tolerance:
                break
            if strain + penalty * growth < -tolerance:
                horizon = -strain / growth
                continue
            for node in nodes:
                if distance[node] < 0:
                    for link in range(starts[node], starts[node + 1]):
                        pair = link_pair[link]
                        if sign[pair] == 0 and distance[link_node[link]] >= 0:
                            sign[pair] = 1 if tail[pair] == node else -1
            return penalty
    return horizon
