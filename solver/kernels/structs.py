"""This module defines the arrays that kernels work on.

With N orders and M drivers, node 0 is the depot, nodes 1 to N are orders, and node N + 1 ends every
route. That last node is the depot again, and costs nothing to reach on open routes.

A stored plan is one row of N + M genes. The first N are the giant tour, which lists all stops,
driver by driver. The other M are the breakpoints, which say where each driver's stops end.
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
    """Rules hold windows, weight, skills, pins, most stops, and pay that depends on time.

    A problem with no such rule has None instead. numba drops a branch on an argument that is None
    before it compiles, so the rules cost that problem nothing. This is why helpers take ``rules``
    as a separate argument.
    """

    needs: NDArray  # (N + 2,) NEEDS, by node
    unskilled: NDArray  # (kinds of order, M) whether a skill or a pin rules the driver out
    minutes_into: NDArray  # the transpose of the problem's minutes
    pay_terms: NDArray  # (1,) PAY_TERMS


class Problem(NamedTuple):
    """A problem is an instance in the form that kernels read.

    It has P profiles. Where any profile will do, the first is used.
    """

    legs: NDArray  # (P, N + 2, N + 2) float32 cost at a rate of 1, row = from
    legs_into: NDArray  # its transpose, the same array when legs are symmetric
    minutes: NDArray  # (P, N + 2, N + 2) driving plus service at the far end, scaled; or empty
    orders: NDArray  # (N + 2,) ORDER, by node
    drivers: NDArray  # (M,) DRIVER
    neighbours: NDArray  # (N + 1, K) nearest orders, each order itself first
    measure: int
    rules: Rules | None


class WorkingSolution(NamedTuple):
    """A working solution is a plan being changed, with what is needed to undo the change."""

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
    """An archive holds nondominated plans, cheapest first, in its first ``size[0]`` entries.

    The rows past its capacity hold samples. A sample is a recent state of the working solution,
    which need not be good or feasible.
    """

    costs: NDArray
    inequities: NDArray
    slots: NDArray  # each entry's row; free rows follow
    genes: NDArray
    routes: NDArray  # (rows, M) FIGURES
    size: NDArray
    sample_count: NDArray  # how many samples were ever stored


class Crossover(NamedTuple):
    """A crossover holds the working arrays for recombining a host plan and a donor."""

    links: NDArray  # (M,) LINK
    driver_of: NDArray  # (N + 1,) in the host
    genes: NDArray  # of both
    routes: NDArray  # (2, M) FIGURES
    status: NDArray  # (1,) STATUS of the child


def new_solution(problem: Problem, seed: int) -> WorkingSolution:
    """Return a working solution that has no plan yet."""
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


def new_archive(problem: Problem, capacity: int, samples: int = 1) -> Archive:
    """Return an empty archive with room for ``capacity`` plans and ``samples`` samples."""
    return Archive(
        costs=np.zeros(capacity),
        inequities=np.zeros(capacity),
        slots=np.arange(capacity),
        genes=np.zeros((capacity + samples, gene_count(problem)), NODE),
        routes=np.zeros((capacity + samples, len(problem.drivers)), FIGURES),
        size=np.zeros(1, int),
        sample_count=np.zeros(1, int),
    )


def new_crossover(problem: Problem) -> Crossover:
    """Return the working arrays for ``recombine``."""
    return Crossover(
        links=np.zeros(len(problem.drivers), LINK),
        driver_of=np.zeros(len(problem.orders) - 1, NODE),
        genes=np.zeros((2, gene_count(problem)), NODE),
        routes=np.zeros((2, len(problem.drivers)), FIGURES),
        status=np.zeros(1, STATUS),
    )


def gene_count(problem: Problem) -> int:
    """Return the length of a stored plan's row."""
    return len(problem.orders) - 2 + len(problem.drivers)
