import re
import unicodedata

import pytest

from dzwp_assets.exports.formats.html import file_stems

AWKWARD = [
    *("a/b", "a\\b", "a_b", "a.b", "a b", "a:b", "..", ".", "../up", "/etc", "-rf", "end.", "\0"),
    *("CON", "nul", "com1", "LPT²", "con.txt", "Ann", "ann", "ANN", "straße", "STRASSE"),
    *("Zo\u00eb", "Zoe\u0308", "x" * 300, "x" * 301, "𠮷" * 300, "🚚", "🚲"),
]


@pytest.mark.parametrize("id_", ["d061", "007", "D-12_b", "Zoë", "山田"])
def test_a_plain_id_is_its_own_file_name(id_):
    assert file_stems([id_, *AWKWARD[:10]])[id_] == id_


def test_no_two_names_clash_where_case_and_accents_are_folded():
    stems = file_stems(AWKWARD).values()
    assert len({unicodedata.normalize("NFD", stem).casefold() for stem in stems}) == len(AWKWARD)


def test_no_name_is_a_path_a_device_an_option_or_too_long():
    for stem in file_stems(AWKWARD).values():
        assert re.fullmatch(r"\w[\w~-]*", stem)
        assert not re.fullmatch(r"con|nul|com1|lpt²", stem, re.IGNORECASE)
        assert len(f".{stem}.html.part".encode()) <= 255


def test_an_id_cannot_take_the_name_made_for_another():
    made = file_stems(["a/b"])["a/b"]
    assert len(set(file_stems(["a/b", made]).values())) == 2
