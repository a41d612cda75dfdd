"""A page of the manual as a notebook, so that each of its code blocks runs and shows what it gives.

The blocks run from top to bottom in one kernel, in a new folder that holds the example files. A ``python`` block is a
cell, and an ``sh`` block goes to bash. A block with a file name after its language is saved under that name, for a
later block to use. Any other block is refused.
"""

from collections.abc import Iterator
from typing import NamedTuple

from markdown_it import MarkdownIt
from nbformat import NotebookNode, v4

#: The environment variable that names the folder of example files.
EXAMPLES = "AWEHPS_MANUAL_EXAMPLES"

_SET_UP = f"""
import os, pathlib, shutil, subprocess, textwrap, warnings

shutil.copytree(os.environ["{EXAMPLES}"], ".", dirs_exist_ok=True)


def _show(text):
    for line in text.replace(os.getcwd() + os.sep, "").splitlines():
        is_of_a_table = "  " in line
        print(line if is_of_a_table else textwrap.fill(line, 96, subsequent_indent="  ", break_long_words=False))


def _shell(commands):
    done = subprocess.run(["bash", "-ec", commands], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise RuntimeError(done.stdout)
    _show(done.stdout)


warnings.showwarning = lambda message, category, *where: _show(f"{{category.__name__}}: {{message}}")
"""


class Block(NamedTuple):
    """A code block, with the lines of the page that it takes, counted from 0 and without the last."""

    language: str
    file: str
    text: str
    first_line: int
    end_line: int


def blocks_of(page: str) -> Iterator[Block]:
    """Find the code blocks of a Markdown page. One that is only indented has no language."""
    for token in MarkdownIt("commonmark").parse(page):
        if token.type in ("fence", "code_block") and not token.info.startswith("{toctree}"):
            language, _, file = token.info.partition(" ")
            yield Block(language, file, token.content, *token.map)


def _hidden(code: str, tag: str) -> NotebookNode:
    return v4.new_code_cell(code, metadata={"tags": [tag]})


def _cells(block: Block) -> list[NotebookNode]:
    """The cells that show a block and run it."""
    if block.file:
        lexer = "text" if block.language == "csv" else block.language
        shown = f"```{{code-block}} {lexer}\n:caption: {block.file}\n\n{block.text}```"
        saving = f"pathlib.Path({block.file!r}).write_text({block.text!r}, 'utf-8')"
        return [v4.new_markdown_cell(shown), _hidden(saving, "remove-cell")]
    if block.language == "python":
        return [v4.new_code_cell(block.text.rstrip())]
    if block.language == "sh":
        return [v4.new_markdown_cell(f"```sh\n{block.text}```"), _hidden(f"_shell({block.text!r})", "remove-input")]
    raise ValueError(f"the block at line {block.first_line + 1} cannot run: make it python or sh, or name its file")


def as_notebook(page: str) -> NotebookNode:
    """Turn a Markdown page into a notebook."""
    lines = page.splitlines()
    cells = []
    done = 0
    for block in blocks_of(page):
        cells.append(v4.new_markdown_cell("\n".join(lines[done : block.first_line])))
        cells += _cells(block)
        done = block.end_line
    cells.append(v4.new_markdown_cell("\n".join(lines[done:])))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.new_notebook(cells=[_hidden(_SET_UP, "remove-cell"), *cells], metadata={"kernelspec": kernel})
