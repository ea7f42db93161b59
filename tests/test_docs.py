import re
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_case_reference_is_what_the_schema_gives():
    generator = runpy.run_path(str(ROOT / "docs" / "make_case_reference.py"))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"]()


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    pages = sorted((ROOT / "docs").glob("*.md"))
    linked = {
        page: {
            (page.parent / t).resolve()
            for t in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
        }
        for page in (ROOT / "README.md", *pages)
    }
    assert [path for paths in linked.values() for path in paths if not path.exists()] == []
    assert set(pages) <= linked[ROOT / "README.md"]


def test_links_to_headings_lead_to_one():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    broken = [
        f"{page.name}: {target}#{anchor}"
        for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8")
        )
        if anchor not in anchors(page.parent / (target or page.name))
    ]
    assert broken == []
