"""What builds the book and the course. None of it is installed with the package."""
