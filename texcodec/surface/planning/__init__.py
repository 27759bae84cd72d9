"""Working out a source's surface. `planner` leads through the steps.

The encoder does this once. For a stream that has no surface, Python does it as it decodes. All is
in floats and may change in any release. Constants were tuned on the training textures.
"""
