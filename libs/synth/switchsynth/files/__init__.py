"""Users' files. Modules that need SciPy or h5py load on first use, so that the gateway stays light."""
