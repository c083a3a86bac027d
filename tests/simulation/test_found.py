"""Short stories of the kinds that once broke a rule."""

from datetime import timedelta

from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from tests.support import BEFORE, WAVES, drop, orders, plan, rows, sign_ups

EIGHT, NINE = KEYS = WAVES[:2]


def sent(root):
    return rows(root, "SELECT order_id, wave FROM route_stops WHERE scenario = 'base' ORDER BY ALL")


def test_a_repeat_does_not_replace_a_row_whose_file_cannot_be_read_for_a_while(inbox):
    first, drivers = orders(EIGHT, [1], prefix="a"), sign_ups(EIGHT, [10]) + sign_ups(NINE, [10])
    drop(inbox, first=first, drivers=drivers)
    plan(inbox, KEYS)
    (inbox / "inbox" / "first.csv").write_bytes(b"order_id,\0\0")
    drop(inbox, second=orders(NINE, [1], prefix="a"))
    assert "order_id is repeated in first.csv, row 2" in str(plan(inbox, KEYS).source.faults())
    assert sent(inbox) == [("a-0", EIGHT)]

    (inbox / "inbox" / "first.csv").unlink()
    assert plan(inbox, KEYS).source.faults() == []
    assert sent(inbox) == [("a-0", NINE)]


def test_a_wave_that_starts_between_commit_and_publication_keeps_the_published_plan(inbox):
    drop(inbox, orders=orders(EIGHT, [1]), drivers=sign_ups(EIGHT, [10]) + sign_ups(NINE, [10]))
    plan(inbox, KEYS)
    drop(inbox, orders=orders(EIGHT, [1, 2]))
    workspace, times = Workspace.open(inbox), [BEFORE]
    waves = [workspace.settings.calendar.wave(key) for key in KEYS]
    run = Run(workspace, waves, clock=lambda: times[-1])
    run.plan()
    times.append(waves[0].starts_at + timedelta(seconds=1))
    run.publish()
    assert sent(inbox) == [("north-08-0", EIGHT), ("north-08-1", NINE)]
