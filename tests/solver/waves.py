"""Waves that can be checked by hand."""

from solver import Instance


def wave(orders, drivers=({},), **fields):
    """Orders a, b, … at 10, 20, … km along a road, driven at a km a minute by d0, d1, …"""
    document = {
        "depot": {"x": 0, "y": 0},
        "speed_kmh": 60,
        "orders": [
            {"id": chr(97 + n), "x": 10 * n + 10, "y": 0, "size": 1} | order
            for n, order in enumerate(orders)
        ],
        "drivers": [{"id": f"d{n}", "capacity": 10} | driver for n, driver in enumerate(drivers)],
    }
    return Instance.from_dict(document | fields)


WAITING = [{"latest": 25, "service_minutes": 5}, {"earliest": 60, "service_minutes": 2}]
