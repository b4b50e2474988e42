"""The runs that a spec describes: its cases, sweep axes, samples and calibration."""
