"""The structure map: each contact, dyke, bed and fault as one line that says what it is.

`marks` and `strands` find long features of the field, `fabric` and `offsets` the faults that only
break other features, and `survey_lines` the flight and tie lines. `structure_map` joins them.
"""
