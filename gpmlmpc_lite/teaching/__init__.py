"""What a student runs: the checks of the coding exercises, and the capstone."""

from gpmlmpc_lite.teaching.feedback import check

__all__ = ["check"]
