"""An MkDocs hook that makes a page of each notebook, from its stored outputs.

A page loads nothing from the network, and the build runs no notebook.
"""

import json
from collections.abc import Iterator
from typing import Any

from mkdocs.structure.files import File, Files


class NotebookFile(File):
    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: Any) -> Files:
    for file in [each for each in files if each.src_uri.endswith(".ipynb")]:
        files.remove(file)
        files.append(NotebookFile(file.src_uri, file.src_dir, file.dest_dir, False))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if not isinstance(page.file, NotebookFile):
        return markdown
    return "\n\n".join(block for cell in json.loads(markdown)["cells"] for block in _blocks(cell))


def _blocks(cell: dict[str, Any]) -> Iterator[str]:
    source = "".join(cell["source"])
    yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
    for output in cell.get("outputs", []):
        forms = output.get("data") or {"text/plain": output["text"]}
        if "image/png" in forms:
            yield f"![Figure](data:image/png;base64,{''.join(forms['image/png']).strip()})"
        else:
            yield f"```output\n{''.join(forms['text/plain']).rstrip()}\n```"
