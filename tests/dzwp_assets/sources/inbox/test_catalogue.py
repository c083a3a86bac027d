"""A file is parsed once, and the cache never changes an answer."""

import os

import pytest

from tests.dzwp_assets.sources.inbox.clean import ORDERS, SIGN_UPS, everything

NEXT_DAY = ORDERS.replace("03-24", "03-25")


def spoil_unseen(path):
    """Change the content but not the size or time, so that only parsing it again would tell."""
    status = path.stat()
    path.write_bytes(b"\0" * status.st_size)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_old_files_are_not_parsed_again_when_a_new_one_lands(box, expected):
    old = box.put("orders.csv", ORDERS)
    box.open().waves()
    spoil_unseen(old)
    assert everything(box.read(SIGN_UPS)) == expected


def test_a_changed_file_is_read_again_and_a_removed_one_forgotten(box):
    assert box.column(ORDERS, "size")[0] == 12
    assert box.column(ORDERS.replace(",12,", ",120,"), "size")[0] == 120
    (box.folder / "t.csv").unlink()
    assert everything(box.open()) == {}
    assert list(box.cache.glob("*.parquet")) == []


def test_a_repeat_across_files_comes_and_goes_with_either_file(box):
    first = box.put("a.csv", ORDERS)
    box.open().waves()
    faults = box.read(NEXT_DAY.replace("007", "x").replace("NA", "y"), "b.csv").all_faults()
    assert faults == [
        "a.csv, row 4 (order 'A-3'): order_id is repeated in b.csv, row 4",
        "b.csv, row 4 (order 'A-3'): order_id is repeated in a.csv, row 4",
    ]
    assert box.read(SIGN_UPS, "c.csv").all_faults() == faults
    first.unlink()
    assert box.open().all_faults() == []


@pytest.mark.parametrize("pattern", ["index", "*.parquet"])
@pytest.mark.parametrize(
    "damage",
    [lambda raw: raw[:20], lambda raw: raw.replace(b"007", b"008").replace(b"T08", b"T07")],
)
def test_a_damaged_cache_is_made_good(box, expected, pattern, damage):
    box.put("orders.csv", ORDERS)
    box.open().waves()
    for path in box.cache.glob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert everything(box.read(SIGN_UPS)) == expected
    assert everything(box.open()) == expected
