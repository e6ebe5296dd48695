"""Write the course's two folders."""

import shutil
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

import nbformat
from nbgrader.apps import NbGraderAPI
from traitlets.config.loader import PyFileConfigLoader

from ..book import BOOK
from ..book.wheel import write_wheel
from .assignment import assignment, relink
from .exercises import chapters
from .graded import problem_cells
from .prose import with_prose
from .slides import deck, title_of

HANDOUTS = (
    "capstone.md",
    "reference/notation.md",
    "reference/glossary.md",
    "reference/bibliography.md",
)
_MARKING = ("submitted", "autograded", "feedback")


def build(executed: Path, out: Path, book: Path = BOOK) -> None:
    """Write ``out/student`` and ``out/instructor``, with figures from the `executed` notebooks.

    An earlier course in `out` is replaced once the new one is whole, unless marking has begun.
    """
    for name in _MARKING:
        if (found := out / "instructor" / name).exists():
            raise ValueError(f"{found} holds students' work: move {out} away before building again")
    with TemporaryDirectory() as scratch:
        student, instructor = Path(scratch, "student"), Path(scratch, "instructor")
        _write_instructor(book, executed, instructor)
        _write_student(book, instructor, student)
        for folder in (student, instructor):
            shutil.rmtree(out / folder.name, ignore_errors=True)
            shutil.copytree(folder, out / folder.name)


def grader(instructor: Path) -> NbGraderAPI:
    """nbgrader, as its command would be set up in the `instructor` folder."""
    config = PyFileConfigLoader(str(instructor / "nbgrader_config.py")).load_config()
    config.CourseDirectory.root = str(instructor)
    config.NbGraderAPI.log_level = "WARN"
    return NbGraderAPI(config=config)


def _links(book: Path, up: int) -> dict[str, str]:
    """Where each page is in the student folder, seen from `up` levels inside it."""
    pages = {path.name: f"{path.stem}/{path.name}" for path in chapters(book)}
    pages |= {page: page for page in HANDOUTS}
    links = {page: "../" * up + target for page, target in pages.items()}
    from_reference = {f"../{page}": target for page, target in links.items()}
    return links | from_reference | {Path(page).name: links[page] for page in HANDOUTS}


def _write_instructor(book: Path, executed: Path, folder: Path) -> None:
    (folder / "slides").mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("nbgrader_config.py"), folder)
    problems, caches = Path(__file__).with_name("problems"), shutil.ignore_patterns("__pycache__")
    shutil.copytree(problems, folder / "problems", ignore=caches)
    handed_out = {page: f"../student/{target}" for page, target in _links(book, up=0).items()}
    _copy_page(book / "teaching.md", folder / "README.md", handed_out)
    for path in chapters(book):
        chapter, outputs = nbformat.read(path, 4), nbformat.read(executed / path.name, 4)
        try:
            source = assignment(with_prose(chapter, outputs), _links(book, up=1))
            source.cells += problem_cells(path.stem)
            slides = deck(chapter, outputs)
        except ValueError as error:
            raise ValueError(f"{path.name}: {error}") from None
        (folder / "source" / path.stem).mkdir(parents=True)
        nbformat.write(source, folder / "source" / path.stem / path.name)
        (folder / "slides" / f"{path.stem}.html").write_text(slides, encoding="utf-8")


def _write_student(book: Path, instructor: Path, folder: Path) -> None:
    """nbgrader removes the solutions, and records in its gradebook what it handed out."""
    nbgrader = grader(instructor)
    for path in chapters(book):
        if not (result := nbgrader.generate_assignment(path.stem))["success"]:
            raise ValueError(f"nbgrader refused {path.name}: {result['log']}")
    shutil.copytree(instructor / "release", folder)
    for page in HANDOUTS:
        _copy_page(book / page, folder / page, _links(book, up=page.count("/")))
    contents = (
        f"{number}. [{title_of(nbformat.read(path, 4))}]({path.stem}/{path.name})"
        for number, path in enumerate(chapters(book), 1)
    )
    readme = Template(Path(__file__).with_name("student.md").read_text(encoding="utf-8"))
    text = readme.substitute(wheel=write_wheel(folder).name, chapters="\n".join(contents))
    (folder / "README.md").write_text(text, encoding="utf-8")


def _copy_page(source: Path, target: Path, links: dict[str, str]) -> None:
    target.parent.mkdir(exist_ok=True)
    target.write_text(relink(source.read_text(encoding="utf-8"), links), encoding="utf-8")
