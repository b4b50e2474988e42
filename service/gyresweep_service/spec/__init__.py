"""From the text of a spec to the validated model of each of its runs."""
