"""The single-layer model of a basin on an Arakawa C grid."""
