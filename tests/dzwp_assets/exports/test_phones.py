import pytest

from dzwp_assets.exports.drivers.phones import dial_number, region_of


@pytest.mark.parametrize(
    "text",
    [
        "(213) 555-0144",
        "213\u00a0555\u00a00144",
        "213\u2011555\u20130144",
        "\u202a+1 213 555 0144\u202c",
        "\uff12\uff11\uff13-555-0144",
        "2135550144.0",
        "12135550144.0",
        "213.555.0144",
        "213-555-0144 / 213-555-0199",
        "213-555-0144, 213-555-0199",
        "213-555-0144\n213-555-0199",
        "213-555-0144 or 0199",
        "213-555-0144 2nd floor",
        "213-555-0144 (2 rings)",
        "213-555-0144 - 5pm or later",
        "Tel: 213-555-0144 x12",
    ],
)
def test_a_number_is_dialled_however_it_is_written(text):
    assert dial_number(text, "US") == "+12135550144"


@pytest.mark.parametrize(
    ("text", "region", "number"),
    [
        ("+49 (0)30 5550144", None, "+49305550144"),
        ("030/5550144", "DE", "+49305550144"),
        ("030 5550144/45", "DE", "+49305550144"),
        ("0049 30 555 01 44 (evenings)", "DE", "+49305550144"),
        ("7911123456.0", "GB", "+447911123456"),
        ("01.42.68.53.00", "FR", "+33142685300"),
        ("030 5550144 2. OG", "DE", None),
        ("5550144", "DE", None),
        ("3.05550E+08", "DE", None),
        ("030 5550144", None, None),
        ("555-0144", "US", None),
        ("213 555 0144 213 555 0199", "US", None),
        ("1-800-FLOWERS", "US", None),
        ("javascript:call()", "US", None),
    ],
)
def test_there_is_no_link_when_the_number_is_in_doubt(text, region, number):
    assert dial_number(text, region) == number


def test_the_region_is_that_of_the_time_zone():
    zones = "Europe/Oslo", "Asia/Kolkata", "US/Pacific", "Europe/Kyiv", "UTC"
    assert list(map(region_of, zones)) == ["NO", "IN", "US", "UA", None]
