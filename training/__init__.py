"""Make the weights of the impulse detector. `docs/detection.md` describes the method."""
