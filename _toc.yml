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
      - file: book/06_state_estimation
      - file: book/07_chance_constraints
      - file: book/08_gp_mpc_from_scratch
  - caption: Learning from batches
    numbered: 1
    chapters:
      - file: book/09_learning_loop
      - file: book/10_when_learning_goes_wrong
      - file: book/11_reproducing_the_paper
      - file: book/12_exploring_safely
  - caption: Beyond the reactor
    numbered: 1
    chapters:
      - file: book/13_gallery
      - file: book/14_your_own_process
      - file: book/15_real_plants
      - file: book/16_related_methods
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
      - file: book/reference/specification
      - file: book/reference/api
      - file: book/reference/cli
      - file: book/reference/logs
      - file: book/reference/operation
      - file: book/reference/saving
      - file: book/reference/speed
      - file: book/reference/contributing
