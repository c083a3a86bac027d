"""The platform reports events, mostly about the published routes, and often late."""

from datetime import datetime, timedelta
from random import Random

from tests.simulation.platform import DRIVERS, Event, Platform, Stop


def driver_does_not_show_up(platform: Platform, rng: Random) -> None:
    _drop_out(platform, rng, "no_show")


def driver_withdraws(platform: Platform, rng: Random) -> None:
    _drop_out(platform, rng, "withdrawn")


def driver_breaks_down(platform: Platform, rng: Random) -> None:
    stop, depot = _some_stop(platform, rng), rng.choice(sorted(platform.depots.values()))
    lat, lng = (round(x + rng.uniform(-0.01, 0.01), 6) for x in depot)
    at = _when(platform, rng, stop)
    _report(platform, rng, Event("", stop.driver_id, stop.wave, "withdrawn", at, "", lat, lng))


def order_is_delivered(platform: Platform, rng: Random) -> None:
    _end_attempt(platform, rng, "delivered")


def attempt_fails(platform: Platform, rng: Random) -> None:
    _end_attempt(platform, rng, "failed")


def order_is_cancelled(platform: Platform, rng: Random) -> None:
    _end_attempt(platform, rng, "cancelled")


def colleague_does_the_work(platform: Platform, rng: Random) -> None:
    stop, status = _some_stop(platform, rng), rng.choice(("delivered", "delivered", "failed"))
    named = rng.choice(stop.queue or DRIVERS)
    _report(platform, rng, Event(stop.order_id, named, "", status, _when(platform, rng, stop)))


def event_comes_again(platform: Platform, rng: Random) -> None:
    reported = [event for _, own in sorted(platform.events.items()) for event in own]
    for event in rng.sample(reported, min(len(reported), 1)):
        _report(platform, rng, event)


def held_events_come(platform: Platform, rng: Random) -> None:
    rng.shuffle(platform.held)
    platform.events["events-late.csv"], platform.held = platform.held, []


def events_are_archived(platform: Platform, rng: Random) -> None:
    platform.events.pop(f"events-{rng.randrange(2)}.csv", None)


def _drop_out(platform: Platform, rng: Random, status: str) -> None:
    stop = _some_stop(platform, rng)
    _report(platform, rng, Event("", stop.driver_id, stop.wave, status, _when(platform, rng, stop)))


def _end_attempt(platform: Platform, rng: Random, status: str) -> None:
    stop = _some_stop(platform, rng)
    [named] = rng.choices(("", stop.driver_id, rng.choice(DRIVERS)), (4, 4, 1))
    tip = rng.choice(("", "", "2.25")) if status == "delivered" else ""
    _report(platform, rng, Event(stop.order_id, named, "", status, _when(platform, rng, stop), tip))


def _some_stop(platform: Platform, rng: Random) -> Stop:
    """Pick a stop that was published, perhaps in an older plan, or else guess a future one."""
    stops = platform.stops
    started = [stop for stop in stops if stop.since <= platform.now]
    # The same few orders, or their events would seldom meet.
    reported = {event.order_id for own in platform.events.values() for event in own}
    again = [stop for stop in started if stop.order_id in reported]
    [pool] = rng.choices((started[-6:], again, stops, []), (5, 3, 1, 1))
    if pool := pool or stops * (rng.random() < 0.5):
        return rng.choice(pool)
    order_id = f"o{next(platform.serials) + rng.randint(-10, 6)}"
    driver_id = rng.choice((*DRIVERS, "stranger"))
    return Stop(platform.now, order_id, driver_id, rng.choice(platform.near_waves()))


def _when(platform: Platform, rng: Random, stop: Stop) -> datetime:
    """Pick an event's time, which is not after now unless the sender's clock is wrong."""
    at = stop.since + timedelta(minutes=rng.choice((-20, 0, 2, 5, 8, 30, 65)))
    return at if rng.random() < 0.05 else min(at, platform.now)


def _report(platform: Platform, rng: Random, event: Event) -> None:
    is_late = rng.random() < 0.2
    (platform.held if is_late else platform.events[f"events-{rng.randrange(2)}.csv"]).append(event)
