"""What the manual points to is there: its links, and the files and functions that it names."""

import re

import lab
import pytest

DOCS = sorted((lab.ROOT / "docs").glob("*.md"))
PAGES = {str(path.relative_to(lab.ROOT)): path for path in [*lab.ROOT.glob("*.md"), *DOCS]}
CODE = ["base", "phy", "scenario", "proto", "daemons", "results", "emulator", "cli"]
FOLDERS = "|".join([*CODE, "bench", "configs", "docs", "examples", "scripts", "tests"])


def prose(path):
    return re.sub(r"^```.*?^```", "", path.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(path):
    return re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose(path)))


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_and_named_files_exist(page):
    path, broken = PAGES[page], []
    for name, anchor in links(path):
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    named = re.findall(rf"`((?:{FOLDERS})/[a-z0-9_./-]*)`", prose(path))
    assert broken + [name for name in named if not (lab.ROOT / name).exists()] == []


def test_each_term_of_the_signal_model_is_in_the_file_that_is_named():
    places = re.findall(r"`(\w+)` in `([\w/]+\.[ch])`", PAGES["docs/signal-model.md"].read_text())
    assert len(places) > 10
    assert [(name, file) for name, file in places if f"{name}(" not in (lab.ROOT / file).read_text()] == []


def test_the_readme_lists_every_page():
    table = PAGES["README.md"].read_text().partition("## Documentation")[2]
    assert [path.name for path in DOCS if f"(docs/{path.name})" not in table] == []


def test_the_architecture_shows_every_room():
    rooms = {path.parent.relative_to(lab.ROOT) for top in CODE for path in (lab.ROOT / top).glob("*/*.h")}
    text = PAGES["docs/architecture.md"].read_text()
    assert len(rooms) > 20
    assert sorted(str(room) for room in rooms if f"`{room}/`" not in text) == []
