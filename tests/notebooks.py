"""Small notebooks and studies, as a user would write them."""

import nbformat

import awehps
from tests.helpers import save


def write_notebook(path, *cells, kernel="python3"):
    """A cell that starts with '# ' is text, and one that starts with 'study_file' holds the parameters."""
    new = nbformat.v4
    made = []
    for source in cells:
        tags = {"tags": ["parameters"]} if source.startswith("study_file") else {}
        made.append(
            new.new_markdown_cell(source) if source.startswith("# ") else new.new_code_cell(source, metadata=tags)
        )
    metadata = {"kernelspec": {"name": kernel, "display_name": kernel, "language": "python"}}
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new.new_notebook(cells=made, metadata=metadata), path)
    return path


def write_study(folder, name="Mine", factor=1.0, rate="7%"):
    """A study file with prices of its own, which are the sample's times a factor."""
    (folder / "data").mkdir(parents=True, exist_ok=True)
    save(factor * awehps.sample_data()["price_eur_per_mwh"], folder / "data/prices.csv", "price_eur_per_mwh")
    text = (
        f"name: {name}\nprices: {{file: data/prices.csv}}\nmarket: {{zone: NL}}\nfinance: {{discount_rate: {rate}}}\n"
    )
    (folder / "my.yml").write_text(text, "utf-8")
    return folder / "my.yml"


def without_a_kernel(monkeypatch):
    """Let a report take its notebooks as they are, for tests of what it does around them."""

    def not_run(run, job):
        job.home(run).mkdir(parents=True)
        return nbformat.read(run.notebook, 4), {
            name: [] for name in ("read", "named", "listed", "written_into", "keys")
        }

    monkeypatch.setattr("awehps.report.one_chapter._execute", not_run)
