format: jb-book
root: book/index
parts:
  - caption: Gaussian processes
    numbered: 1
    chapters:
      - file: book/01_gp_regression
      - file: book/02_sparse_gps
  - caption: Predictive control
    numbered: 1
    chapters:
      - file: book/03_reactor
      - file: book/04_predictive_control
      - file: book/05_dynamics
      - file: book/06_chance_constraints
  - caption: Learning from batches
    numbered: 1
    chapters:
      - file: book/07_learning_loop
      - file: book/08_when_learning_goes_wrong
      - file: book/09_reproducing_the_paper
  - caption: Beyond the reactor
    numbered: 1
    chapters:
      - file: book/10_your_own_process
      - file: book/11_exploring_safely
      - file: book/12_real_plants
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
      - file: book/reference/logs
      - file: book/reference/operation
      - file: book/reference/saving
      - file: book/reference/speed
      - file: book/reference/contributing
