"""The structure map: each contact, dyke, bed and fault as one line that says what it is.

`network` marks the structures, `drawing` turns the marks into lines, and `survey_lines` sets the
flight and tie lines apart. `structure_map` joins them.
"""
