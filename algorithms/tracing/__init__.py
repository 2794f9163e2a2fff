"""From images to points and lines, and how well those match a reference.

Ridges are found, linked into chains and split where a geologist would lift the pencil. Methods that
rest on traced edges, such as the consensus and the worms, belong here too.
"""
