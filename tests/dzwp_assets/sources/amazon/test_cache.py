import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from dzwp_assets.sources.amazon.cache import cached_city
from dzwp_assets.sources.amazon.city import build_city
from dzwp_assets.sources.amazon.files import find_files
from dzwp_assets.workspace.settings import SimulationSettings


def kept(tmp_path):
    (path,) = (tmp_path / "cache").glob("*.parquet")
    return path


def test_raw_files_are_parsed_once(raw, open_source, wave):
    """Later loads, even with another seed, do not notice that the files hold only blanks."""
    first = open_source(raw.write())
    orders = first.orders(wave)
    for path in raw.folder.iterdir():
        before = path.stat()
        path.write_bytes(b" " * before.st_size)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    later = open_source(raw.folder)
    assert later.orders(wave).equals(orders)
    assert (later.zones(), later.summary()) == (first.zones(), first.summary())
    assert open_source(raw.folder, seed=1).zones() == first.zones()


def test_changed_files_replace_the_outdated_copy(raw, open_source, tmp_path):
    open_source(raw.write()).zones()
    outdated = kept(tmp_path)
    assert open_source(raw.add("new", {"AA": [1]}).write()).summary()["routes read"] == 2
    assert kept(tmp_path) != outdated


@pytest.mark.parametrize(
    "setting",
    [
        {"zones": 2},
        {"size": "packages"},
        {"stations": ["DSE1"]},
        {"vehicles": [{"capacity": 5, "share": 1}]},
    ],
    ids=str,
)
def test_a_changed_setting_is_not_served_the_old_copy(raw, open_source, wave, setting):
    folder = raw.add("other", {"AA": [1]}, "DSE1").write()
    before = open_source(folder).orders(wave)
    assert not open_source(folder, **setting).orders(wave).equals(before)


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-9], lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:]],
    ids=["cut off", "one changed byte"],
)
def test_a_damaged_copy_is_rebuilt(raw, open_source, wave, tmp_path, damage):
    orders = open_source(raw.write()).orders(wave)
    damaged = damage(kept(tmp_path).read_bytes())
    kept(tmp_path).write_bytes(damaged)
    assert open_source(raw.folder).orders(wave).equals(orders)
    assert kept(tmp_path).read_bytes() != damaged


def test_simultaneous_first_loads_build_once(raw, tmp_path):
    """Each load locks through its own file descriptor, as separate processes do."""
    pairs, builds, together = find_files(raw.write()), [], Barrier(4)

    def build():
        builds.append(build_city(pairs, SimulationSettings(zones=1)))
        return builds[-1]

    def load(_):
        together.wait()
        return cached_city(tmp_path / "cache", "same", build)

    with ThreadPoolExecutor(4) as pool:
        cities = list(pool.map(load, range(4)))
    assert len(builds) == 1
    assert all(city.orders.equals(builds[0].orders) for city in cities)


def test_a_damaged_sample_is_written_again(sample, sample_cache, open_source, tmp_path):
    zones = sample.zones()
    shutil.copytree(sample_cache / "sample", tmp_path / "cache/sample")
    os.truncate(tmp_path / "cache/sample/package_data.json", 1000)
    assert open_source(None, zones=5).zones() == zones
