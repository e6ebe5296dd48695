"""Our solver and trainer beside the paper's toolchain, and how their cost grows."""
