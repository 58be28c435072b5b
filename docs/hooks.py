"""MkDocs hooks that add the README, the papers' cards, the notebooks and a reference to the manual."""

import inspect
import re
from pathlib import Path

from mkdocs.structure.files import File

import pymc_lifetest as lt

ROOT = Path(__file__).parent.parent
REFERENCE = """# Reference

The examples assume `import pymc_lifetest as lt`, NumPy as `np`, PyMC as `pm` and `dataclass`, and the README's `data`,
`model` and `fit`.
"""


def entries(module, path):
    for name in sorted(module.__all__, key=str.lower):
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from entries(thing, f"{path}.{name}")
        elif callable(thing):
            inherited = thing in (lt.Fit, lt.Study)  # their methods come from classes that are not public
            home = thing.__module__ if hasattr(inspect.getmodule(thing), name) else module.__name__
            yield f"## {path}.{name}\n\n::: {home}.{name}\n    options: {{inherited_members: {inherited}}}\n"


def on_files(files, config):
    """The manual lies at the top of the site, so links from outside it lose their `docs/`."""
    pages = {"index.md": ROOT / "README.md"}
    pages |= {path.relative_to(ROOT).as_posix(): path for path in ROOT.glob("models/**/README.md")}
    for name, path in pages.items():
        text = re.sub(r"\]\(((?:\.\./)*)docs/", r"](\1", path.read_text(encoding="utf-8"))
        text = text.replace("[notebooks](notebooks)", "notebooks")  # a site has no page for a folder
        files.append(File.generated(config, name, content=text))
    for path in [*ROOT.glob("notebooks/*.ipynb"), *(x for x in ROOT.glob("models/*/*.*") if x.suffix != ".md")]:
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    files.append(File.generated(config, "reference.md", content="\n".join([REFERENCE, *entries(lt, "lt")])))
    return files


def on_page_markdown(markdown, page, config, files):
    """And links that leave the manual lose their `../`."""
    return markdown if "/" in page.file.src_uri else markdown.replace("](../", "](")
