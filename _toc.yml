format: jb-book
root: book/index
parts:
  - caption: For a course
    chapters:
      - file: book/capstone
      - file: book/teaching
  - caption: Reference
    chapters:
      - file: book/reference/installation
      - file: book/reference/notation
      - file: book/reference/glossary
      - file: book/reference/bibliography
      - file: book/reference/api
      - file: book/reference/cli
      - file: book/reference/contributing
