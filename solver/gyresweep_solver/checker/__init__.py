"""Check a plugin by running its kernel. `check` is for a plugin's own tests."""

from gyresweep_solver.checker.all_checks import check
from gyresweep_solver.checker.report import Report

__all__ = ["Report", "check"]
