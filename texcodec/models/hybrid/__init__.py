"""A structure layer under the `ps` statistics, which put back what the layer lost."""

STRUCTURES = ("picture", "picture on a lattice", "cell")
"""What the first symbol of the structure part says."""
