"""The single values of a spec: numbers, formulas, dates, arrays and fields."""
