"""From a gravimeter's readings to anomalies: tide, drift and network, reductions and terrain.

Gravity is in mGal, lengths are in metres and densities in kg/m³.
"""
