"""The manual hangs together."""

import re
import tomllib


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links(page):
    """The relative links and pictures of a page, each as a path and an anchor."""
    for target in re.findall(r'(?:\]\(|src=")([^)"\s]+)', prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """Each heading's anchor, by GitHub's rule."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_relative_link_resolves(root):
    broken = [
        f"{page.name}: {path.name}#{anchor}"
        for page in (root / "README.md", *(root / "docs").glob("*.md"))
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_readme_leads_to_every_page(root):
    linked = {path for path, _ in links(root / "README.md")}
    assert {page.resolve() for page in (root / "docs").glob("*.md")} <= linked


def test_the_citation_has_this_version(root):
    version = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"version: {version}" in (root / "CITATION.cff").read_text("utf-8").splitlines()
