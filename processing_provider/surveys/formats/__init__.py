"""The files that magnetometers, observatories and contractors write, each as a Table."""
