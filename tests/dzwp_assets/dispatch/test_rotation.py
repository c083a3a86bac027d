"""Rotation shares out the turns, and every sign-up has a route or a reason."""

from collections import Counter, defaultdict
from datetime import timedelta
from fractions import Fraction

import pytest

from dzwp_assets.planning.selection import NOT_NEEDED
from dzwp_assets.workspace import Workspace
from tests.dzwp_assets.dispatch.morning import EIGHT, NINE, TODAY, happen, of_driver, routes
from tests.support import WAVES, configure, configure_inbox, drop, orders, plan, rows, sign_ups
from warehouse import reports

ROTATION = {"selection": "rotation"}


def three_for_one(root, **sections):
    """The same three drivers sign up in the same order for six waves, which each need one."""
    configure_inbox(root, **sections)
    drop(
        root,
        orders=[o for n, wave in enumerate(WAVES) for o in orders(wave, [1], prefix=f"w{n}")],
        drivers=[driver for wave in WAVES for driver in sign_ups(wave, [5, 5, 5])],
    )
    plan(root, WAVES)
    return root


def called(root):
    return "".join(id_[-1] for wave in WAVES for id_ in routes(root, wave))


def credits(root, wave):
    sql = "SELECT credit FROM drivers WHERE wave = ? ORDER BY driver_id"
    return [credit for (credit,) in rows(root, sql, wave)]


def test_first_come_calls_one_driver_every_time_and_the_others_are_still_counted(tmp_path):
    root = three_for_one(tmp_path)
    assert called(root) == "000000"
    assert rows(root, "SELECT DISTINCT turn, reason FROM drivers ORDER BY turn") == [
        (1, None),
        (2, NOT_NEEDED),
        (3, NOT_NEEDED),
    ]
    earnings = reports.driver_earnings(workspace=root)
    assert earnings["driver_id", "sign_ups", "calls"].rows() == [
        ("north-d1", 6, 0),
        ("north-d2", 6, 0),
        ("north-d0", 6, 6),
    ]
    sql = "SELECT drivers, signed_up, never_called, turn_inequity FROM horizon_equity"
    assert rows(root, sql) == [(1, 3, 2, pytest.approx(2**0.5))]


def test_rotation_gives_each_their_turn(tmp_path):
    root = three_for_one(tmp_path, dispatch=ROTATION)
    assert called(root) == "012012"
    assert credits(root, NINE) == [-2 / 3, 1 / 3, 1 / 3]


@pytest.mark.parametrize("clock", ["07:30", "08:05"])
def test_a_driver_who_declines_neither_earns_nor_spends(tmp_path, clock):
    root = three_for_one(tmp_path, dispatch=ROTATION)
    happen(root, clock, of_driver("north-d0", "withdrawn", clock))
    assert (list(routes(root, EIGHT)), credits(root, NINE)) == (["north-d1"], [0, -1 / 2, 1 / 2])


def test_a_no_show_has_had_their_turn(tmp_path):
    root = three_for_one(tmp_path, dispatch=ROTATION)
    happen(root, "08:05", of_driver("north-d0", "no_show", "08:05"))
    assert credits(root, NINE) == [-1 / 3, -1 / 3, 2 / 3]
    sql = "SELECT turn, selected, reason FROM drivers WHERE wave = ? ORDER BY driver_id"
    assert rows(root, sql, EIGHT) == [
        (1, False, "did not show up"),
        (2, True, None),
        (3, False, NOT_NEEDED),
    ]


def test_a_take_over_goes_by_credit_too(tmp_path):
    root = three_for_one(tmp_path, dispatch=ROTATION)
    happen(root, "09:05", of_driver("north-d1", "withdrawn", "09:05", wave=NINE))
    assert list(routes(root, NINE)) == ["north-d2"]


def test_a_new_driver_starts_at_0_and_one_who_could_not_be_called_gains_nothing(tmp_path):
    root = configure_inbox(tmp_path, dispatch=ROTATION)
    first = sign_ups(EIGHT, [5, 5, 5], bonuses=[0, 0, 0.2])
    drop(root, orders=orders(EIGHT, [1]), drivers=first + sign_ups(NINE, [5] * 4))
    plan(root, TODAY)
    assert credits(root, NINE) == [-1 / 2, 1 / 2, 0, 0]
    sql = "SELECT DISTINCT reason FROM drivers WHERE wave = ?"
    assert rows(root, sql, NINE) == [("nobody was called: there are no orders",)]


def test_simulated_days_follow_the_definition_within_its_window(tmp_path):
    sections = {"carry_over": {"window_days": 1}, "calendar": {"waves_per_day": 1}}
    root = configure(tmp_path, dispatch=ROTATION, search={"effort": 0.01}, **sections)
    waves = Workspace.open(root).settings.calendar.first_waves(4)
    plan(root, [wave.key for wave in waves])
    sql = """
        SELECT starts_at, zone, list((driver_id, selected, credit, signed_up_at) ORDER BY turn)
        FROM drivers JOIN zone_waves USING (scenario, zone, wave) GROUP BY ALL ORDER BY ALL
    """
    gains = defaultdict(Counter)
    for start, _, queue in rows(root, sql):
        queue = [tuple(driver.values()) for driver in queue]
        owed = gains[start - timedelta(1)]
        assert [credit for _, _, credit, _ in queue] == [float(owed[id_]) for id_, *_ in queue]
        assert queue == sorted(queue, key=lambda driver: (-driver[2], driver[3]))
        share = Fraction(sum(selected for _, selected, *_ in queue), len(queue))
        gains[start].update({id_: share - selected for id_, selected, *_ in queue})
    assert rows(root, "FROM drivers WHERE selected = (reason IS NOT NULL)") == []
