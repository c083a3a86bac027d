from dzwp_assets.exports.text.phrases import tally


def test_one_of_anything_is_singular():
    assert tally(1, "stops left out: no packages") == "1 stop left out: no packages"
    assert tally(1, "repeated routes left out") == "1 repeated route left out"
    assert tally(1200, "sign-ups") == "1,200 sign-ups"
