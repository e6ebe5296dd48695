"""Turn the book's chapters into a course: assignments for nbgrader, and slide decks."""
