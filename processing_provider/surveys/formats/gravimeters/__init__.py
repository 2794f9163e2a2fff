"""The files of Scintrex CG-3, CG-5 and CG-6 gravimeters, and of the ZLS Burris."""
