"""What watches the learner: the screening of readings, the modes, and the verdict on a batch."""
