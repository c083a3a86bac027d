"""The platform changes things between runs. Each kind is a function, weighted in ``CHANGES``."""

from collections.abc import Callable, Mapping
from datetime import datetime, time, timedelta
from random import Random

from tests.simulation import event_changes
from tests.simulation.platform import CAPACITY, DRIVERS, Order, Platform, Row, SignUp

Change = Callable[[Platform, Random], None]

_WINDOWS = (("", ""),) * 12 + (("08:20", "09:30"), ("09:15", ""), ("", "10:15"), ("", "08:10"))
_SIZES = (1, 1, 2, 2, 3, 4, 6, 7, 7, 5 * CAPACITY)


def orders_arrive(platform: Platform, rng: Random) -> None:
    rows = platform.files[_any_file("orders", rng)]
    for _ in range(rng.randint(1, 4)):
        zone, wave = rng.choice(sorted(platform.depots)), rng.choice(platform.near_waves())
        rows.append(_new_order(platform, rng, zone, wave))


def drivers_sign_up(platform: Platform, rng: Random) -> None:
    rows = platform.files[_any_file("drivers", rng)]
    for wave in rng.sample(platform.near_waves(), 2):
        for driver in rng.sample(DRIVERS, 3):
            rows.append(_sign_up(rng, driver, rng.choice(sorted(platform.depots)), wave))


def next_waves_fill_up(platform: Platform, rng: Random) -> list[str]:
    """Add orders to a wave, and spare drivers to it and the next. Return those two waves."""
    zone, waves = rng.choice(sorted(platform.depots)), platform.near_waves()[-3:-1]
    for _ in range(7):
        order = _new_order(platform, rng, zone, waves[0])
        platform.files[_any_file("orders", rng)].append(order._replace(size=rng.randint(2, 4)))
    for wave in waves:
        queue = [*rng.sample(DRIVERS, 3), *(f"spare{next(platform.serials)}" for _ in range(2))]
        platform.files[_any_file("drivers", rng)] += [_sign_up(rng, d, zone, wave) for d in queue]
    return waves


def rows_come_late(platform: Platform, rng: Random) -> None:
    """Add an order and a sign-up to the zone-wave that last sent drivers out."""
    started = [stop for stop in platform.stops if stop.since <= platform.now]
    for stop in (stop for stop in started[-1:] if stop.zone in platform.depots):
        order = _new_order(platform, rng, stop.zone, stop.wave[:16])
        sign_up = _sign_up(rng, rng.choice(DRIVERS), stop.zone, stop.wave[:16])
        platform.files[_any_file("orders", rng)].append(order)
        platform.files[_any_file("drivers", rng)].append(sign_up)


def order_is_edited(platform: Platform, rng: Random) -> None:
    for rows, n, row in _some_row(platform, rng, "orders"):
        assert isinstance(row, Order)
        rows[n] = row._replace(size=rng.choice(_SIZES), lng=round(row.lng + 1e-4, 6))


def order_is_spoilt(platform: Platform, rng: Random) -> None:
    for rows, n, row in _some_row(platform, rng, "orders"):
        assert isinstance(row, Order)
        rows[n] = row._replace(size="big")


def row_is_cancelled_or_restored(platform: Platform, rng: Random) -> None:
    for rows, n, row in _some_row(platform, rng, "orders"):
        assert isinstance(row, Order)
        rows[n] = row._replace(status="" if row.status else "cancelled")


def row_is_redated(platform: Platform, rng: Random) -> None:
    for rows, n, row in _some_row(platform, rng):
        rows[n] = row._replace(wave=rng.choice(platform.near_waves()))


def row_changes_zone(platform: Platform, rng: Random) -> None:
    for rows, n, row in _some_row(platform, rng):
        if (zone := rng.choice(sorted(platform.depots))).lower() != row.zone.lower():
            rows[n] = row._replace(zone=zone)


def row_is_taken_away(platform: Platform, rng: Random) -> None:
    for rows, n, _ in _some_row(platform, rng):
        del rows[n]


def row_is_moved(platform: Platform, rng: Random) -> None:
    for rows, n, row in _some_row(platform, rng):
        kind = "orders" if isinstance(row, Order) else "drivers"
        platform.files[_any_file(kind, rng)].append(rows.pop(n))


def order_is_repeated(platform: Platform, rng: Random) -> None:
    for _, _, row in _some_row(platform, rng, "orders"):
        rival = row._replace(wave=rng.choice([row.wave, *platform.near_waves()]))
        platform.files[_any_file("orders", rng)].append(rival)


def file_is_archived(platform: Platform, rng: Random) -> None:
    for rows, _, _ in _some_row(platform, rng):
        rows.clear()


def file_is_garbled_or_mended(platform: Platform, rng: Random) -> None:
    kind = rng.choice(("orders", "orders", "drivers"))
    platform.unreadable = set() if platform.unreadable else {_any_file(kind, rng)}


def zone_is_renamed(platform: Platform, rng: Random) -> None:
    old = rng.choice(sorted(platform.depots))
    new = rng.choice([old.swapcase(), f"zone{next(platform.serials)}"])
    platform.depots[new] = platform.depots.pop(old)
    if rng.random() < 0.5:
        _rewrite(platform, lambda row: row._replace(zone=new) if row.zone == old else row)


def zone_closes_or_opens(platform: Platform, rng: Random) -> None:
    if len(platform.depots) > 1:
        del platform.depots[rng.choice(sorted(platform.depots))]
    else:
        platform.depots[f"zone{next(platform.serials)}"] = (52.5, 13.5)


def calendar_changes(platform: Platform, rng: Random) -> None:
    platform.first_wave = rng.choice((time(8), time(8, 30), time(9)))

    def moved(row: Row) -> Row:
        wave = datetime.fromisoformat(row.wave).replace(minute=platform.first_wave.minute)
        return row._replace(wave=f"{wave:%Y-%m-%dT%H:%M}")

    if rng.random() < 0.5:
        _rewrite(platform, moved)


def time_zone_changes(platform: Platform, rng: Random) -> None:
    zones = ("Europe/Berlin", "Europe/London", "Europe/Athens", "Asia/Kolkata", "America/New_York")
    platform.timezone = rng.choice(zones)


def carry_over_is_switched(platform: Platform, rng: Random) -> None:
    platform.carry_over = not platform.carry_over


def cutoff_changes(platform: Platform, rng: Random) -> None:
    platform.cutoff_minutes = rng.choice((0, 15, 15, 30))


def late_orders_are_switched(platform: Platform, rng: Random) -> None:
    platform.late_orders = rng.choice(("urgent", "all"))


def urgent_order_comes(platform: Platform, rng: Random) -> None:
    """Add an order to the wave nearest to now, with a window that the next wave would miss."""
    waves = platform.waves(platform.today, platform.today)
    wave = min(waves, key=lambda key: abs(waves[key] - platform.now))
    order = _new_order(platform, rng, rng.choice(sorted(platform.depots)), wave)
    latest = f"{datetime.fromisoformat(wave) + timedelta(minutes=55):%H:%M}"
    platform.files[_any_file("orders", rng)].append(order._replace(earliest="", latest=latest))


def pay_rate_changes(platform: Platform, rng: Random) -> None:
    platform.pay_rate = rng.choice((0.2, 0.35, 1.15))


def time_passes(platform: Platform, rng: Random) -> None:
    """Move the clock to just before, at or just after one of the next two waves."""
    waves = platform.waves(platform.now.date(), platform.now.date() + timedelta(2))
    start = rng.choice([start for start in waves.values() if start > platform.now][:2])
    platform.now = max(platform.now, start + timedelta(minutes=rng.choice((-5, 0, 10, 10))))


def minutes_pass(platform: Platform, rng: Random) -> None:
    platform.now += timedelta(minutes=rng.choice((3, 3, 15, 30)))


def clock_is_set_back(platform: Platform, rng: Random) -> None:
    platform.now -= timedelta(minutes=rng.choice((8, 15, 70, 200)))


DURING_A_WAVE: dict[Change, int] = {
    minutes_pass: 6,
    rows_come_late: 3,
    urgent_order_comes: 2,
    pay_rate_changes: 1,
    row_is_cancelled_or_restored: 2,
    event_changes.driver_does_not_show_up: 3,
    event_changes.driver_withdraws: 2,
    event_changes.driver_breaks_down: 2,
    event_changes.order_is_delivered: 4,
    event_changes.attempt_fails: 6,
    event_changes.colleague_does_the_work: 2,
    event_changes.order_is_cancelled: 3,
    event_changes.event_comes_again: 2,
    event_changes.held_events_come: 2,
    event_changes.events_are_archived: 1,
}
CHANGES: dict[Change, int] = {
    orders_arrive: 6,
    drivers_sign_up: 5,
    order_is_edited: 2,
    order_is_spoilt: 1,
    row_is_redated: 3,
    row_changes_zone: 2,
    row_is_taken_away: 2,
    row_is_moved: 2,
    order_is_repeated: 2,
    file_is_archived: 2,
    file_is_garbled_or_mended: 2,
    zone_is_renamed: 1,
    zone_closes_or_opens: 1,
    calendar_changes: 1,
    time_zone_changes: 1,
    carry_over_is_switched: 1,
    cutoff_changes: 1,
    late_orders_are_switched: 1,
    time_passes: 10,
    clock_is_set_back: 1,
    **DURING_A_WAVE,
}


def change_at_random(
    platform: Platform, rng: Random, number: int, weights: Mapping[Change, int] = CHANGES
) -> list[str]:
    """Make some changes, and return their names."""
    chosen = rng.choices(list(weights), list(weights.values()), k=number)
    for change in chosen:
        change(platform, rng)
    return [change.__name__ for change in chosen]


def _new_order(platform: Platform, rng: Random, zone: str, wave: str) -> Order:
    lat, lng = (round(x + rng.uniform(-0.01, 0.01), 6) for x in platform.depots[zone])
    size, minutes = rng.choice(_SIZES), rng.choice((2, 2, 2, 2, 40, 90))
    id_ = f"o{next(platform.serials)}"
    earliest, latest = rng.choice(_WINDOWS)
    tip = rng.choice(("", "", "", "", "1.50"))
    pin = rng.choice(DRIVERS) if rng.random() < 0.08 else ""
    return Order(id_, wave, zone, lat, lng, size, minutes, earliest, latest, "", tip, pin)


def _sign_up(rng: Random, driver: str, zone: str, wave: str) -> SignUp:
    available_from = f"{wave[11:13]}:45" if rng.random() < 0.15 else ""
    at = f"{wave[:10]}T04:{rng.randrange(60):02}"
    until = f"{int(wave[11:13]) + 1:02}:40" if rng.random() < 0.15 else ""
    capacity, vehicle = rng.choice((CAPACITY,) * 5 + (3,)), rng.choice(("", "", "bike"))
    return SignUp(driver, wave, zone, capacity, at, available_from, until, vehicle)


def _any_file(kind: str, rng: Random) -> str:
    return f"{kind}-{rng.randrange(3)}.csv"


def _some_row(platform: Platform, rng: Random, kind: str = "") -> list[tuple[list[Row], int, Row]]:
    """Pick at most one row, with its file's rows and its place among them."""
    files = [rows for name, rows in sorted(platform.files.items()) if name.startswith(kind)]
    places = [(rows, n, row) for rows in files for n, row in enumerate(rows)]
    return rng.sample(places, min(len(places), 1))


def _rewrite(platform: Platform, change: Callable[[Row], Row]) -> None:
    for rows in platform.files.values():
        rows[:] = map(change, rows)
