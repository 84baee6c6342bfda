"""European options under jumps and a random variance, from the Fourier transform of the average."""
