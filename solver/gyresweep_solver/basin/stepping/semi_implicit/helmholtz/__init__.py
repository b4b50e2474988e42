"""The Helmholtz problem of the semi-implicit step, x - c div(depth grad x) = b, solved in place on a padded field."""
