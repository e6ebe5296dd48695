"""The course as built from the real chapters, with a stand-in picture for their figures."""

import re
import zipfile

import nbformat
import pytest
from nbformat.v4 import new_output

from tools.course.build import build, grader
from tools.course.exercises import chapters, exercises, tags

ALT = "A <b>curve</b>. It costs $5 & <i>rises</i>."
each_chapter = pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    executed, out = tmp_path_factory.mktemp("executed"), tmp_path_factory.mktemp("my course")
    picture = new_output(
        "display_data", {"image/png": "AAAA"}, metadata={"image/png": {"alt": ALT}}
    )
    for path in chapters():
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells:
            if cell.cell_type == "code" and "show(" in cell.source:
                cell.outputs = [picture]
        nbformat.write(notebook, executed / path.name)
    build(executed, out)
    return out


def handed_out(course, path):
    return nbformat.read(course / "student" / path.stem / path.name, 4)


def long_lines(texts):
    lines = {line.strip() for text in texts for line in text.splitlines()}
    return {line for line in lines if len(line) > 25}


@each_chapter
def test_no_solution_is_left_for_the_student(course, path):
    chapter, student = nbformat.read(path, 4), handed_out(course, path)
    text = "\n".join(cell.source for cell in student.cells)
    public = long_lines(cell.source for cell in chapter.cells if "solution" not in tags(cell))
    secret = long_lines(cell.source for cell in chapter.cells if "solution" in tags(cell)) - public
    assert secret and not secret & long_lines([text, text.replace("# ", "")])
    assert "SOLUTION" not in text and "varied(" not in text
    assert not any(cell.get("outputs") for cell in student.cells)
    for exercise in exercises(chapter):
        assert exercise.statement.source.splitlines()[0] in text
        if exercise.kind == "in code":
            assert all(
                part in text for part in exercise.sources("blank") + exercise.sources("check")
            )
            body = long_lines([exercise.solution]) - long_lines(exercise.sources("blank"))
            assert not body or not body <= public, "the chapter itself holds this solution"


def test_the_student_folder_holds_notebooks_and_handouts_whose_links_work(course):
    files = [path for path in (course / "student").rglob("*") if path.is_file()]
    assert {path.suffix for path in files} == {".ipynb", ".md", ".whl"}
    for path in [*course.glob("student/**/*.ipynb"), *course.rglob("*.md")]:
        for link in re.findall(r"\]\(([\w./]+\.(?:md|ipynb))", path.read_text(encoding="utf-8")):
            assert (path.parent / link).exists(), f"{path.name} links to {link}"


def test_the_students_readme_installs_the_wheel_beside_it(course):
    readme = (course / "student/README.md").read_text(encoding="utf-8")
    (wheel,) = re.findall(r"pip install (\S+\.whl) ", readme)
    with zipfile.ZipFile(course / "student" / wheel) as archive:
        names = archive.namelist()
    assert "gpmlmpc_lite/teaching/feedback.py" in names
    assert not [name for name in names if name.endswith(".ipynb")], "chapters hold the solutions"
    assert all(f"/{path.name})" in readme for path in chapters())


@each_chapter
def test_a_deck_stands_alone(course, path):
    deck = (course / "instructor" / "slides" / f"{path.stem}.html").read_text(encoding="utf-8")
    sources = re.findall(r'(?:src|href)="([^"]*)', deck)
    assert sources.count("data:image/png;base64,AAAA") >= 3
    assert all(source.startswith("data:") for source in sources)
    assert '"point">It costs $5 &amp; &lt;i&gt;rises' in deck and "<b>" not in deck
    assert not re.search(r"\\[a-zA-Z]+", deck), "raw TeX"


@pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SAWarning")  # from inside nbgrader
def test_nbgrader_marks_right_wrong_blank_and_parroted_answers(tmp_path):
    """On chapter 1's exercises alone, which spares running the chapter four times."""
    path, book = chapters()[0], tmp_path / "book"
    book.mkdir()
    for page in [*path.parent.glob("*.md"), *path.parent.glob("reference/*.md")]:
        (copy := book / page.relative_to(path.parent)).parent.mkdir(exist_ok=True)
        copy.write_bytes(page.read_bytes())
    chapter = nbformat.read(path, 4)
    setup = next(cell for cell in chapter.cells if cell.cell_type == "code")
    setup.source = "import numpy as np\nfrom gpmlmpc_lite.teaching import check"
    setup.outputs = [
        new_output("display_data", {"image/png": "AAAA"}, metadata={"image/png": {"alt": ALT}})
    ]
    chapter.cells = [
        c
        for c in chapter.cells
        if c is setup or c.cell_type != "code" or tags(c) & {"blank", "solution", "check"}
    ]
    nbformat.write(chapter, book / path.name)
    build(book, tmp_path, book)

    exercise = next(e for e in exercises(chapter) if e.kind == "in code")
    visible = []
    exercise.attempt("", check=lambda f, *_, expected, **__: visible.append((f.__name__, expected)))
    parrot = f"said = {[v for _, v in visible] * 2!r}\n{visible[0][0]} = lambda *_: said.pop(0)"
    answers = {
        "right": exercise.solution,
        "wrong": exercise.mistakes[0],
        "blank": "",
        "parrot": parrot,
    }
    instructor = tmp_path / "instructor"
    for student, answer in answers.items():
        notebook = handed_out(tmp_path, path)
        next(
            c for c in notebook.cells if c.id == f"exercise-{exercise.number}"
        ).source += f"\n{answer}"
        (folder := instructor / "submitted" / student / path.stem).mkdir(parents=True)
        nbformat.write(notebook, folder / path.name)
    nbgrader = grader(instructor)
    assert all(nbgrader.autograde(path.stem, student)["success"] for student in answers)
    marks = {student: nbgrader.get_submission(path.stem, student)["score"] for student in answers}
    assert marks == {"right": 2, "wrong": 0, "blank": 0, "parrot": 0}

    with pytest.raises(ValueError, match="students' work"):
        build(book, tmp_path, book)
    assert (instructor / "autograded").exists()
