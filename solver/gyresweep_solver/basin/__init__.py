"""The shallow-water model of a basin on an Arakawa C grid."""
