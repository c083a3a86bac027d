"""The arrays that kernels work on.

With N orders and M drivers, node 0 is the depot, nodes 1..N are orders, and node N + 1 ends
every route: the depot again, or at no cost on open routes. A plan at rest is one row of N + M
genes: all stops, driver by driver (the giant tour), then where each driver's stops end (the
breakpoints).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.rng import new_stream

NODE = np.uint16
WINDOW = 200  # so many orders' legs and routes stay in the processor's cache
RANGE, MAD, SD, CV, GINI, SHORTFALL = range(6)
HEAD, TAIL, SAVED_HEAD, SAVED_TAIL = range(4)


def _record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


ORDER = _record(size=float, pay=float)
NEEDS = _record(
    weight=float,
    opens=float,
    closes=float,
    skills=np.int32,  # a row of ``Rules.unskilled``
    door=np.int32,
    door_share=float,  # 1 ÷ the orders at its door
)
SPAN = _record(busy=float, earliest_end=float, latest_start=float, lateness=float)
PREFIX = _record(load=float, pay=float, position=int)
# Of a stored route. Its cost is infinite if it breaks a limit, and its pay includes the bonus.
FIGURES = _record(cost=float, profit=float, pay=float)
PAY_TERMS = _record(
    target=float,  # the pay that the shortfall aims at, for one unit of the problem's minutes
    per_time=float,  # the floor for such a unit
    per_km=float,
    per_route=float,
    mileage_on_top=float,  # 0 if mileage counts toward the floor, and otherwise 1
    km_per_cost=float,  # turns the cost of legs at a rate of 1 into km
    margin=float,
    has_floor=bool,
)
LINK = _record(
    root=int,  # a host's route in the same component; at the root, itself
    meets=int,  # a host's route that shares an order with this route of the donor's
    next_host=int,
    next_donor=int,
    takes=int,  # the donor's route that this driver has in the child, or −1
    # At a root, of its component:
    first_host=int,
    first_donor=int,
    saving=float,
    profit_change=float,
)
DRIVER = _record(
    max_load=float,
    max_weight=float,
    max_minutes=float,
    available_from=float,
    available_until=float,
    max_stops=float,
    rate=float,  # multiplies the cost of their legs
    profile=np.uint64,
    bonus=float,
    profit_factor=float,  # profit = (profit_factor × pay before bonus + load_factor) × load
    load_factor=float,  # 0, unless it is utilisation that is to be equal
    head_start=float,  # carried-over balance, as a share of the mean adjusted profit
    kind=int,  # equal for drivers who are interchangeable
)
ROUTE = _record(
    length=int,
    cost=float,  # legs, bonus and top-up
    base_cost=float,  # legs at a rate of 1, and bonus
    load=float,
    pay=float,
    overload=float,
    overtime=float,
    last_profit=float,  # adjusted profit before the change
    last_leg=np.float32,  # the cost of reaching the end
    hole=np.int32,  # the position before the string last removed
    minutes=float,
    top_up=float,
    weight=float,
    unskilled=float,
    doors=float,
)
STATUS = _record(
    cost=float,
    inequity=float,
    overload=float,
    overtime=float,
    overloaded_routes=int,
    overtime_routes=int,
    mean_profit=float,  # for the shortfall, the mean pay
    squares=float,  # of the profits' gaps to their mean, or of the missing pay, summed
)
CONTROL = _record(
    load_penalty=float,
    time_penalty=float,
    least_load_penalty=float,
    least_time_penalty=float,
    ruin_count=int,
    boost=float,  # multiplies the weight of a run that has a floor
    removed_count=int,
    touched_count=int,
    candidate_count=int,
)


class Rules(NamedTuple):
    """Windows, weight, skills, pins, most stops, and pay that depends on time.

    A problem with none has None instead. numba drops a branch on an argument that is None before
    it compiles, so such a problem pays nothing for them: hence ``rules`` as an argument of its own.
    """

    needs: NDArray  # (N + 2,) NEEDS, by node
    unskilled: NDArray  # (kinds of order, M) whether a skill or a pin rules the driver out
    minutes_into: NDArray  # the transpose of the problem's minutes
    pay_terms: NDArray  # (1,) PAY_TERMS


class Problem(NamedTuple):
    """An instance as kernels read it. Where any of its P profiles will do, the first is used."""

    legs: NDArray  # (P, N + 2, N + 2) float32 cost at a rate of 1, row = from
    legs_into: NDArray  # its transpose, the same array when legs are symmetric
    minutes: NDArray  # (P, N + 2, N + 2) driving plus service at the far end, scaled; or empty
    orders: NDArray  # (N + 2,) ORDER, by node
    drivers: NDArray  # (M,) DRIVER
    neighbours: NDArray  # (N + 1, K) nearest orders, each order itself first
    measure: int
    rules: Rules | None


class WorkingSolution(NamedTuple):
    """A plan being changed, with what is needed to take the change back."""

    stops: NDArray  # (M, N + 2) depot, orders, end
    routes: NDArray  # (M,) ROUTE
    driver_of: NDArray  # (N + 2,) by node
    inbound_cost: NDArray  # (N + 2,) the cost of the leg that reaches each order, at a rate of 1
    spans: NDArray  # (4, N + 2) SPAN: by node, its HEAD and TAIL, and their saved copies
    prefixes: NDArray  # (N + 2,) PREFIX: by node, its route up to it
    status: NDArray  # (2,) STATUS: now, and before the change
    control: NDArray  # (1,) CONTROL
    saved_stops: NDArray
    saved_routes: NDArray
    saved_inbound_cost: NDArray
    touched: NDArray  # (M,) drivers whose routes are saved
    is_touched: NDArray  # (M,)
    candidates: NDArray  # (M,) drivers that removed orders may go to
    is_candidate: NDArray  # (M,)
    removed: NDArray  # (N,) orders on no route
    sort_keys: NDArray  # (N,) scratch
    profits: NDArray  # (M,) scratch
    ranking: NDArray  # (M,) drivers by profit when last measured, so nearly sorted
    stream: NDArray  # random state


class Archive(NamedTuple):
    """Nondominated plans, cheapest first. Only the first ``size[0]`` entries are in use.

    The rows past its capacity are notes: the latest plans that a walk passed through, good or not.
    """

    costs: NDArray
    inequities: NDArray
    slots: NDArray  # each entry's row; free rows follow
    genes: NDArray
    routes: NDArray  # (rows, M) FIGURES
    size: NDArray
    noted: NDArray  # how many notes were ever made


class Crossing(NamedTuple):
    """Scratch for recombining a host plan and a donor."""

    links: NDArray  # (M,) LINK
    driver_of: NDArray  # (N + 1,) in the host
    genes: NDArray  # of both
    routes: NDArray  # (2, M) FIGURES
    status: NDArray  # (1,) STATUS of the child


def new_solution(problem: Problem, seed: int) -> WorkingSolution:
    nodes, fleet = len(problem.orders), len(problem.drivers)
    spans = np.zeros((4, nodes), SPAN)
    if problem.rules is not None:
        spans["latest_start"] = problem.rules.needs["closes"]
    return WorkingSolution(
        stops=np.zeros((fleet, nodes), NODE),
        routes=np.zeros(fleet, ROUTE),
        driver_of=np.zeros(nodes, NODE),
        inbound_cost=np.zeros(nodes, np.float32),
        spans=spans,
        prefixes=np.zeros(nodes, PREFIX),
        status=np.zeros(2, STATUS),
        control=np.zeros(1, CONTROL),
        saved_stops=np.zeros((fleet, nodes), NODE),
        saved_routes=np.zeros(fleet, ROUTE),
        saved_inbound_cost=np.zeros(nodes, np.float32),
        touched=np.zeros(fleet, NODE),
        is_touched=np.zeros(fleet, bool),
        candidates=np.zeros(fleet + 1, NODE),
        is_candidate=np.zeros(fleet, bool),
        removed=np.zeros(nodes - 2, NODE),
        sort_keys=np.zeros(nodes - 2, int),
        profits=np.zeros(fleet),
        ranking=np.arange(fleet, dtype=NODE),
        stream=new_stream(seed),
    )


def new_archive(problem: Problem, capacity: int, notes: int = 1) -> Archive:
    return Archive(
        costs=np.zeros(capacity),
        inequities=np.zeros(capacity),
        slots=np.arange(capacity),
        genes=np.zeros((capacity + notes, gene_count(problem)), NODE),
        routes=np.zeros((capacity + notes, len(problem.drivers)), FIGURES),
        size=np.zeros(1, int),
        noted=np.zeros(1, int),
    )


def new_crossing(problem: Problem) -> Crossing:
    return Crossing(
        links=np.zeros(len(problem.drivers), LINK),
        driver_of=np.zeros(len(problem.orders) - 1, NODE),
        genes=np.zeros((2, gene_count(problem)), NODE),
        routes=np.zeros((2, len(problem.drivers)), FIGURES),
        status=np.zeros(1, STATUS),
    )


def gene_count(problem: Problem) -> int:
    return len(problem.orders) - 2 + len(problem.drivers)
