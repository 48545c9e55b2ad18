"""The tables of flags and keys are those of today's declarations."""

import runpy


def test_no_table_is_stale(root):
    script = runpy.run_path(str(root / "docs/refresh_tables.py"))
    texts = [page.read_text("utf-8") for page in script["PAGES"]]
    for text in texts:
        assert script["refreshed"](text) == text, "Run python docs/refresh_tables.py."
    assert all(f"<!-- table {name} -->" in "".join(texts) for name in script["TABLES"])
    assert script["refreshed"](texts[0].replace("Default 140", "Default 135")) == texts[0]
    assert "Default 140" in texts[0]
