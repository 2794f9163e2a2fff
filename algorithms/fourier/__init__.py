"""Preparing a grid for the FFT, and its spectrum and derivatives.

The regional plane, the noise, and the fill of gaps and padding belong here. `Spectrum` is the only
way into the Fourier domain, and `Derivatives` computes each derivative once.
"""
