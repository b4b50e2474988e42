"""Output that a basin and a water column share: time averages, harmonic fits, stations and tracer statistics."""
