"""The README and the manual's pages, as far as they can be checked without a build. ``make docs`` runs their code."""

import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from awehps.study import Study
from tools.code_blocks import as_notebook, blocks_of
from tools.reference import public_modules

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
PAGES = [ROOT / "data/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
WRITTEN_BY_HAND = [page for page in PAGES if page.name not in ("keys.md", "reference.md")]
#: Such as ``dispatch.follow_signal``, which looks like a key.
FUNCTIONS = {f"{module.__name__.split('.')[-1]}.{name}" for module in public_modules() for name in module.__all__}


def named(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=named)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for file, anchor in targets:
        text = (page.parent / (file or page.name)).read_bytes().decode(errors="ignore").lower()
        headings = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", text)]
        assert not anchor or anchor in headings, (file, anchor)
    assert page.read_text("utf-8").startswith("# ")


def test_the_python_of_the_readme_prints_the_npv_that_it_says(capsys):
    (block,) = (block for block in blocks_of(README) if block.language == "python")
    exec(block.text, {})
    plt.close("all")
    said = re.search(r"# NPV ([\d,]+) EUR", block.text)[1]
    assert re.search(rf"NPV \[EUR\] +{said}", capsys.readouterr().out) and len(block.text.splitlines()) == 10


def test_ci_runs_the_commands_of_the_readme_and_the_manual():
    (block,) = (block for block in blocks_of(README) if block.language != "python")
    commands = {line.partition("#")[0].strip() for line in block.text.splitlines()}
    assert commands | {"make docs"} <= set((ROOT / ".ci/run").read_text().splitlines())


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_each_block_runs_or_is_a_file_that_a_later_one_uses(page):
    text = page.read_text("utf-8")
    as_notebook(text)
    blocks = list(blocks_of(text))
    for number, block in enumerate(blocks):
        if block.file and block.language != "latex":  # ``make check-latex`` compiles that
            assert any(block.file in later.text for later in blocks[number + 1 :]), block.file


@pytest.mark.parametrize("block", ["    awehps run", "```text\nawehps run\n```", "```yaml\nyear: 2023\n```"])
def test_a_block_that_cannot_run_is_refused(block):
    with pytest.raises(ValueError, match="the block at line 3 cannot run"):
        as_notebook(f"# A page\n\n{block}\n")


def test_a_command_that_fails_stops_its_page(tmp_path, monkeypatch):
    (tmp_path / "examples").mkdir()
    monkeypatch.setenv("AWEHPS_MANUAL_EXAMPLES", str(tmp_path / "examples"))
    monkeypatch.chdir(tmp_path)
    page = "```yaml my.yml\nyear: 2023\n```\n\n```sh\ncat my.yml\nfalse\necho further\n```\n"
    code = "\n".join(cell.source for cell in as_notebook(page).cells if cell.cell_type == "code")
    with pytest.raises(RuntimeError, match=r"^year: 2023\n$"), warnings.catch_warnings():
        exec(code, {})


@pytest.mark.parametrize("page", WRITTEN_BY_HAND, ids=named)
def test_a_key_that_a_page_names_exists(page):
    keys = set(Study.dotted_keys())
    sections = {key.rpartition(".")[0] for key in keys if "." in key}
    for name in re.findall(r"`([a-z_]+\.[a-z_0-9.]+)[`:=]", page.read_text("utf-8")):
        section, _, last = name.rpartition(".")
        if section in sections and name not in keys | sections and last not in ("yml", "csv", "py", "md"):
            assert name in FUNCTIONS
