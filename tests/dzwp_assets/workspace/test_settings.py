import traceback
from datetime import date
from pathlib import Path

import pytest

from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings import Settings
from dzwp_assets.workspace.settings_file import parse_settings, settings_text
from solver import InputError
from tests.support import ROOT

START = "[calendar]\nstart = 2026-03-02\n"


def parse(text):
    return parse_settings(START + text, Path("dzwp.toml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[dispatch]\npay_rate = -1", r"dispatch.pay_rate: .*\(got -1\)"),
        ("[dispatch]\npay_rate = nan", "dispatch.pay_rate: .*finite"),
        ("[dispatch]\npay_rate = true", "dispatch.pay_rate"),
        ("[dispatch]\npayrate = 1", "dispatch.payrate: unknown name"),
        ('[search]\nmeasure = "variance"', "search.measure: .*'gini'"),
        ('[source]\nkind = "inbox"', r"at least one \[zones.NAME\]"),
        ('[source]\nkind = "inbox"\n[zones.a]', "zones.a needs depot"),
        ("[zones.a]\ndepot = [100, 0]", r"zones.a.depot\[0\]"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("[dispatch", "not valid TOML.*line 3|not valid TOML.*end of document"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_setting_is_named(text, message):
    with pytest.raises(InputError, match=f"dzwp.toml: .*({message})"):
        parse(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "dzwp.toml").write_text(f'{START}[zones."Süd"]', encoding, newline="\r\n")
    assert list(Workspace.open(tmp_path).settings.zones) == ["Süd"]


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    (tmp_path / "dzwp.toml").write_text(START + "#" * 10_000_000)
    with pytest.raises(InputError, match="larger than the limit of 10 MB"):
        Workspace.open(tmp_path)


def test_a_zone_overrides_only_what_it_sets():
    settings = parse("[dispatch]\npay_rate = 3\ncost_per_km = 2\n[zones.a]\npay_rate = 0.2")
    assert (settings.terms("a").pay_rate, settings.terms("a").cost_per_km) == (0.2, 2)
    assert settings.terms("b").pay_rate == 3


@pytest.mark.parametrize("text", ["", '[source]\nkind = "inbox"\n[zones."a b"]\ndepot = [1, 2]'])
def test_a_written_file_reads_back_as_the_same_settings(text):
    settings = parse(text)
    assert parse_settings(settings_text(settings), Path()).model_dump() == settings.model_dump()


def test_the_manual_describes_every_setting():
    manual = (ROOT / "docs" / "settings.md").read_text()
    settings = Settings.model_validate({"calendar": {"start": date.min}})
    names = [name for section in settings.model_dump().values() for name in section]
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    "text",
    [
        '[alerts]\nwebhook = "hooks.example/s3cret"',
        '[alerts]\nwebhook = "https://hooks.example/ s3cret"',
        '[alerts]\nwebhook = ["https://hooks.example/s3cret"]',
        "[alerts]\nwebhook = https://hooks.example/s3cret",
        '[alerts]\nweb_hook = "https://hooks.example/s3cret"',
        '[alerts]\nlead_minutes = "https://hooks.example/s3cret"',
    ],
)
def test_a_bad_webhook_is_never_quoted(text):
    with pytest.raises(InputError, match=r"alerts\.|line 4") as refusal:
        parse(text)
    assert "s3cret" not in "".join(traceback.format_exception(refusal.value))


def test_printed_settings_leave_out_the_webhook():
    assert "s3cret" not in repr(parse('[alerts]\nwebhook = "https://hooks.example/s3cret"'))
