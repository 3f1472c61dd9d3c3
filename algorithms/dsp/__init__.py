"""Signal processing that several methods share. Start with `signal`, which has the types.

- `filters`: Butterworth and notch filters, for a whole window or chunk by chunk.
- `smoothing`: Gaussian and triangular averages.
- `peaks`: local maxima and their prominence.
- `series`: products of rows, runs of flags, extremes over spans, groups of times and medians.
- `resampling`: another rate, or a fixed number of points per stride.
- `quaternions`: the algebra of rotations.
- `orientation`: gyroscope bias, and which way is up.
- `envelope`: a long signal thinned for drawing.
"""
