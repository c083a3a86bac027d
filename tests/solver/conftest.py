"""A wave small enough to check by hand, and seeded random ones."""

import numpy as np
import pytest

from solver import Instance, check_plan


@pytest.fixture
def document():
    """Four orders on a road running east from the depot, and two drivers.

    The cheapest plan is small: a, large: b c d (5 km, loads 8 and 10: the model's worked example).
    """
    return {
        "name": "road",
        "pay_rate": 2,
        "depot": {"x": 0, "y": 0},
        "orders": [
            {"id": "a", "x": 1, "y": 0, "size": 8},
            {"id": "b", "x": 2, "y": 0, "size": 6},
            {"id": "c", "x": 3, "y": 0, "size": 3},
            {"id": "d", "x": 4, "y": 0, "size": 1},
        ],
        "drivers": [{"id": "small", "capacity": 10}, {"id": "large", "capacity": 20}],
    }


@pytest.fixture
def road(document):
    return Instance.from_dict(document)


@pytest.fixture(scope="session")
def line():
    """Orders o0, o1, … at 1, 2, … km along a road, for drivers d0, d1, …"""

    def build(sizes, capacities, max_minutes=None, **fields):
        limits = max_minutes if isinstance(max_minutes, list) else [max_minutes] * len(capacities)
        orders = [{"id": f"o{n}", "x": n + 1, "y": 0, "size": q} for n, q in enumerate(sizes)]
        drivers = [
            {"id": f"d{n}", "capacity": capacity, "max_minutes": limit}
            for n, (capacity, limit) in enumerate(zip(capacities, limits, strict=True))
        ]
        wave = {"depot": {"x": 0, "y": 0}, "orders": orders, "drivers": drivers, "speed_kmh": 60}
        return Instance.from_dict(wave | fields)

    return build


@pytest.fixture(scope="session")
def random_wave():
    """A wave with room to spare.

    Extras: asymmetric, pay, bonus, timed, carry_over, utilisation, and those of `add_rules`.
    """

    def build(seed, orders, drivers, extras=()):
        chance = np.random.default_rng([seed, orders, drivers])
        sizes = chance.integers(1, 10, orders)
        shares = chance.choice([1, 1, 2], drivers)
        capacities = np.maximum(np.ceil(1.35 * sizes.sum() * shares / shares.sum()), 9)
        wave = {
            "pay_rate": 0.5,
            "cost_per_km": 0.4,
            "detour_factor": 1.3,
            "depot": {"x": 5, "y": 5},
            "orders": [
                {"id": f"o{n}", "x": x, "y": y, "size": sizes[n]}
                for n, (x, y) in enumerate(chance.uniform(0, 10, (orders, 2)))
            ],
            "drivers": [{"id": f"d{n}", "capacity": q} for n, q in enumerate(capacities)],
        }
        if "asymmetric" in extras:
            wave["distances"] = chance.uniform(1, 10, (orders + 1, orders + 1))
        if "pay" in extras:
            for order in wave["orders"][::2]:
                order["pay"] = chance.uniform(0, 6)
        if "bonus" in extras:
            wave["drivers"][0]["bonus"] = 0.2
        if "timed" in extras:
            # Minutes that owe nothing to km, so that the shortest route is not the quickest.
            wave["minutes"] = chance.uniform(1, 10, (orders + 1, orders + 1))
            for order in wave["orders"]:
                order["service_minutes"] = chance.uniform(0, 2)
            for driver, share in zip(wave["drivers"], shares / shares.sum(), strict=True):
                driver["max_minutes"] = 6 + 5 * orders * share
        if "carry_over" in extras:
            wave["carry_over"] = 0.5
            for driver in wave["drivers"]:
                driver["balance"] = chance.normal(0, 0.5)
        if "utilisation" in extras:
            wave["equity_of"] = "utilisation"
        add_rules(wave, chance, set(extras))
        add_fleet(wave, chance, set(extras))
        add_pay_terms(wave, set(extras))
        return Instance.from_dict(wave)

    return build


def add_rules(wave, chance, rules):
    """Windows, available_from, shifts, weight, skills, return, closing and doors."""
    orders, drivers = wave["orders"], wave["drivers"]
    horizon = 12 + 8 * len(orders) / len(drivers)
    if rules & {"windows", "available_from", "available_until", "shifts", "closing"}:
        wave["speed_kmh"] = 80
        for order in orders:
            order["service_minutes"] = chance.uniform(0, 2)
    if rules & {"windows", "available_from"}:
        for order in orders[1:]:
            order["earliest"] = chance.uniform(-5, horizon)
            order["latest"] = max(order["earliest"], 8) + chance.uniform(0, horizon / 2)
    for driver in drivers:
        if "available_from" in rules:
            driver["available_from"] = chance.choice([0, horizon / 3])
        if "shifts" in rules:
            driver["max_minutes"] = horizon * chance.uniform(0.5, 1) + 8 * ("return" in rules)
        if "weight" in rules:
            driver["max_weight"] = 3 + chance.uniform(4, 8) * len(orders) / len(drivers)
        if "skills" in rules:
            driver["skills"] = [skill for skill in ("cold", "id") if chance.random() < 0.6]
    for order in orders:
        if "weight" in rules:
            order["weight"] = chance.uniform(0, 10)
        if "skills" in rules:
            order["skills"] = [skill for skill in ("cold", "id") if chance.random() < 0.2]
        if "pins" in rules and chance.random() < 0.2:
            order["pinned_driver"] = drivers[chance.integers(len(drivers))]["id"]
    wave["return_to_depot"] = bool(rules & {"return", "closing"})
    if "closing" in rules:
        wave["depot_closes"] = horizon * (1.5 if "windows" in rules else 0.8)
    if rules & {"doors", "door_minutes", "max_stops"}:
        wave["one_driver_per_door"] = "doors" in rules
        for node in range(3, len(orders) + 1, 2):
            twin = int(chance.integers(1, node))
            shared = ["x", "y", *["earliest", "latest"] * (chance.random() < 0.8)]
            orders[node - 1] |= {field: orders[twin - 1].get(field) for field in shared}
            for matrix in (wave[name] for name in ("distances", "minutes") if name in wave):
                np.fill_diagonal(matrix, 0)
                matrix[node] = matrix[twin]
                matrix[:, node] = matrix[:, twin]


def add_fleet(wave, chance, rules):
    """Rates, profiles, barred legs, available_until, max_stops, door_minutes and margin."""
    drivers, nodes = wave["drivers"], len(wave["orders"]) + 1
    share = (nodes - 1) / len(drivers)
    for driver in drivers:
        if "rates" in rules:
            driver["cost_per_km"] = chance.choice([0, 0.1, 0.7, 0.7, None])
        if "available_until" in rules and chance.random() < 0.7:
            driver["available_until"] = (12 + 8 * share) * chance.uniform(0.6, 1.8)
        if "max_stops" in rules and chance.random() < 0.8:
            driver["max_stops"] = int(share * chance.uniform(0.5, 1.2)) + 1
    if "door_minutes" in rules:
        wave["door_minutes"] = 1.5
    if "margin" in rules:
        wave["margin_minutes"] = 4
    if rules & {"profiles", "barred"}:
        # Legs go by door, so that orders at one door have the same ones.
        places = [(place["x"], place["y"]) for place in (wave["depot"], *wave["orders"])]
        doors = [places.index(place) for place in places]
        km, minutes = chance.uniform(1, 8, (2, nodes, nodes))
        if "barred" in rules:
            km[chance.random(km.shape) < 0.15] = np.inf
            km[:, 1] = minutes[chance.random(km.shape) < 0.1] = np.inf
        km, minutes = (np.where(np.eye(nodes), 0, m)[np.ix_(doors, doors)] for m in (km, minutes))
        wave["profiles"] = {
            "bike": {"distances": km, "speed_kmh": 70, "speed_gain": 0.1},
            "van": {"minutes": minutes},
        }
        for driver in drivers:
            driver["profile"] = ["bike", "van", None][chance.integers(3)]


def add_pay_terms(wave, terms):
    """A target and floors, each near what a route earns, so that it binds on some and not all."""
    amounts = {"hourly_target": 20, "hourly_floor": 16, "km_floor": 0.3, "route_floor": 6}
    if used := terms & amounts.keys():
        wave.setdefault("speed_kmh", 50)
        wave |= {name: amounts[name] for name in used}


@pytest.fixture(scope="session")
def assert_sound():
    """Every plan passes the checker with its stated figures, and none dominates another."""

    def check(instance, frontier):
        assert frontier.plans
        for plan in frontier.plans:
            verdict = check_plan(instance, plan.routes)
            assert verdict.faults == ()
            assert plan.cost == pytest.approx(verdict.cost, rel=1e-9, abs=1e-9)
            assert plan.inequities == pytest.approx(verdict.inequities, rel=1e-9, abs=1e-9)
            assert plan.inequity == plan.inequities[frontier.measure]
        assert (np.diff([plan.cost for plan in frontier.plans]) > 0).all()
        assert (np.diff([plan.inequity for plan in frontier.plans]) < 0).all()

    return check
