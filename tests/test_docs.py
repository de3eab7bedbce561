import re

from tests.processes import ROOT

README, CREDITS = ROOT / "README.md", ROOT / "models" / "CREDITS.md"
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [*ROOT.glob("*.md"), CREDITS, *MANUAL]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    targets = re.findall(r'(?:\]\(|src=")([^)"\s]+)', prose(page))
    return [target for target in targets if "://" not in target]


def resolves(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_and_anchor_in_the_manual_resolves():
    found = [(page, link) for page in PAGES for link in links(page)]
    assert found
    assert [f"{page.name}: {link}" for page, link in found if not resolves(page, link)] == []


def test_the_readme_leads_to_every_page():
    listed = {link.partition("#")[0] for link in links(README)}
    assert {f"docs/{page.name}" for page in MANUAL} - listed == set()


def source_files(*suffixes):
    folders = [package.parent for package in ROOT.glob("*/__init__.py")]
    return [
        file
        for folder in folders
        if folder.name != "cuffless"
        for file in folder.rglob("*")
        if file.suffix in suffixes
    ]


def test_every_page_that_the_code_names_exists():
    files = [*source_files(".py", ".service", ".js"), *ROOT.glob("cuffless/*.py"), *PAGES]
    files += (ROOT / "tests").rglob("*.py")
    text = "\n".join(file.read_text(encoding="utf-8") for file in files)
    named = set(re.findall(r"docs/[\w-]+\.md", text))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_shipped_model_file_is_credited():
    shipped = {file.relative_to(ROOT).as_posix() for file in source_files(".json", ".npz")}
    credited = set(re.findall(r"`([\w-]+/[\w/.-]+)`", CREDITS.read_text(encoding="utf-8")))
    assert shipped
    assert shipped - credited == set()
    assert [name for name in credited if not (ROOT / name).exists()] == []
