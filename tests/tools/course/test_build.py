"""The course as built from the real chapters, with stand-ins for their outputs."""

import inspect
import os
import re
import subprocess
import sys
import zipfile

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from gpmlmpc_lite.teaching.graded import student_rng
from tools.book import BOOK, ROOT
from tools.course.build import HANDOUTS, build, grader
from tools.course.exercises import chapters, exercises, tags
from tools.course.problems import problem_of

ALT = "A <b>curve</b>. It costs $5 & <i>rises</i>."
PICTURE = new_output("display_data", {"image/png": "AAAA"}, metadata={"image/png": {"alt": ALT}})
SPEECH = new_output("display_data", {"text/markdown": "It is 2."})
pytestmark = pytest.mark.slow
each_chapter = pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    executed, out = tmp_path_factory.mktemp("executed"), tmp_path_factory.mktemp("my course")
    for path in chapters():
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs = [PICTURE] * ("show(" in cell.source) + [SPEECH] * (
                    "say(" in cell.source
                )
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


@each_chapter
def test_the_course_carries_no_claim(course, path):
    assert any("claim" in tags(cell) for cell in nbformat.read(path, 4).cells)
    source = nbformat.read(course / "instructor/source" / path.stem / path.name, 4)
    for cell in [*handed_out(course, path).cells, *source.cells]:
        assert "claim" not in tags(cell)
        assert cell.cell_type != "code" or not re.search(r"\bassert", cell.source)


@each_chapter
def test_a_students_notebook_reads_as_prose(course, path):
    cells = handed_out(course, path).cells
    assert [c.source for c in cells if c.cell_type == "code" and "say(" in c.source] == []
    assert any(cell.source == "It is 2." for cell in cells if cell.cell_type == "markdown")


@each_chapter
def test_only_the_instructor_has_the_solution_of_the_graded_problem(course, path):
    problem = problem_of(path.stem)
    given = long_lines([inspect.getsource(problem.make_data)])
    secret = long_lines([inspect.getsource(problem.solve_problem)])
    source = nbformat.read(course / "instructor/source" / path.stem / path.name, 4)
    assert given | secret <= long_lines(cell.source for cell in source.cells)
    ending = long_lines(cell.source for cell in handed_out(course, path).cells[-5:])
    assert given <= ending and not secret & ending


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
    assert not [name for name in names if "problems/" in name]
    assert all(f"/{path.name})" in readme for path in chapters())


@each_chapter
def test_a_deck_stands_alone(course, path):
    deck = (course / "instructor" / "slides" / f"{path.stem}.html").read_text(encoding="utf-8")
    sources = re.findall(r'(?:src|href)="([^"]*)', deck)
    assert sources.count("data:image/png;base64,AAAA") >= 3
    assert all(source.startswith("data:") for source in sources)
    assert "It costs $5 &amp; &lt;i&gt;rises" in deck and "<b>" not in deck
    assert all(f"<h2>Exercise {e.number}: " in deck for e in exercises(nbformat.read(path, 4)))


CHAPTER = "03_reactor"
SOLUTION = "def double(x):\n    return 2 * x"


@pytest.fixture
def small_book(tmp_path):
    """A book of one chapter that takes no time to run, which serves as its executed copy too."""
    book = tmp_path / "book"
    (book / "reference").mkdir(parents=True)
    for page in ["teaching.md", *HANDOUTS]:
        (book / page).write_bytes((BOOK / page).read_bytes())

    def tagged(*names):
        return {"metadata": {"tags": list(names)}}

    cells = [
        new_markdown_cell("# Title\n\n- a point", **tagged("aims", "recap")),
        new_code_cell(
            "import numpy as np\nfrom gpmlmpc_lite.teaching import check", outputs=[PICTURE]
        ),
        new_markdown_cell("### Exercise 1: Double (in code)", **tagged("exercise")),
        new_code_cell("def double(x):\n    raise NotImplementedError", **tagged("blank")),
        new_code_cell(SOLUTION, **tagged("solution")),
        new_markdown_cell("```python\ndouble = abs\n```", **tagged("solution", "mistake")),
        new_code_cell("check(double, 1.5, expected=3.0)", **tagged("check")),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, book / f"{CHAPTER}.ipynb")
    return book


def test_the_course_builds_without_the_environments_programs_on_the_path(small_book, tmp_path):
    code = (
        "import sys, pathlib; from tools.course.build import build;"
        "build(*map(pathlib.Path, sys.argv[1:]))"
    )
    command = [sys.executable, "-c", code, small_book, tmp_path, small_book]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"PATH": str(tmp_path)}, check=True)
    assert (tmp_path / "student" / CHAPTER / f"{CHAPTER}.ipynb").exists()


@pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SAWarning")  # from inside nbgrader
def test_nbgrader_marks_each_student_on_their_own_data(small_book, tmp_path):
    build(small_book, tmp_path, small_book)
    problem, path = problem_of(CHAPTER), small_book / f"{CHAPTER}.ipynb"

    def numbers_of(student, **changes):
        results = problem.solve_problem(problem.make_data(student_rng(student, CHAPTER)))
        return f"solve_problem = lambda data: {results | changes!r}"

    warns = "double = lambda x: 2 * x + 1 / (np.float64(1) / 0)"
    by_code = inspect.getsource(problem.solve_problem)
    submissions = {  # the ID typed, the two answers, and the marks for each
        "right": ("mistyped", SOLUTION, by_code, (2, 5)),
        "warned": ("warned", warns, numbers_of("warned", duty=1.0), (2, 3)),
        "copier": ("right", "double = lambda x: 3.0", numbers_of("right"), (0, 0)),
        "blank": ("", "", "", (0, 0)),
    }
    instructor = tmp_path / "instructor"
    nbgrader = grader(instructor)
    for student, (typed, exercise, solved, marks) in submissions.items():
        notebook = handed_out(tmp_path, path)
        cells = {cell.id: cell for cell in notebook.cells}
        blank = cells["problem-student"].source
        assert blank.strip() == 'STUDENT = ""'
        cells["problem-student"].source = blank.replace('""', f'"{typed}"')
        cells["exercise-1"].source += f"\n{exercise}"
        cells["problem"].source += f"\n{solved}"
        (folder := instructor / "submitted" / student / CHAPTER).mkdir(parents=True)
        nbformat.write(notebook, folder / path.name)
        result = nbgrader.autograde(CHAPTER, student)
        assert result["success"], result["log"]
        with nbgrader.gradebook as gradebook:
            grades = (
                gradebook.find_grade(name, CHAPTER, CHAPTER, student).score
                for name in ("exercise-1-check", "problem-hand-in")
            )
            assert tuple(grades) == marks, student

    assert nbgrader.generate_feedback(CHAPTER, "warned")["success"]
    feedback = (instructor / f"feedback/warned/{CHAPTER}/{CHAPTER}.html").read_text("utf-8")
    assert "duty: 0 of 2" in feedback and "divide by zero" in feedback
    assert "to_feed" in by_code and "to_feed" not in feedback

    with pytest.raises(ValueError, match="students' work"):
        build(small_book, tmp_path, small_book)
    assert (instructor / "autograded").exists()
