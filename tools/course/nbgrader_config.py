"""Settings for marking. nbgrader reads this file when it is run from this folder."""

c = get_config()  # type: ignore[name-defined]  # noqa: F821
c.CourseDirectory.course_id = "gpmlmpc"
c.ClearSolutions.code_stub = {"python": ""}  # each coding exercise brings its own blank
c.ClearSolutions.text_stub = "*Write your answer here, and any code in the cell below.*"
c.Execute.timeout = 600  # seconds a cell: some run the learning loop
