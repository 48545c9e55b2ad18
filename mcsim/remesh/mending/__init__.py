"""From loose triangles to one closed surface. `pipeline.py` gives the order of the steps.

Every threshold is a share of the mesh's own edge length or area, so units make no difference.
"""
