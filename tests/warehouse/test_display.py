import polars as pl

from warehouse import display


def test_names_are_shown_as_written_in_tables_and_in_markdown(monkeypatch):
    shown = []
    monkeypatch.setattr(display, "display", lambda thing: shown.append(thing.data))
    table = pl.DataFrame({"<id>": ["007", "<b>"], "share": [0.25, None]})
    display.show(table, f"**{display.verbatim('*a_$1* <b>')}**")
    assert all(f">{text}</t" in shown[0] for text in ("&lt;id&gt;", "007", "&lt;b&gt;", "0.250"))
    assert shown[1] == "**&#42;a&#95;&#36;1&#42; &#60;b&#62;**"
