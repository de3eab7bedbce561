"""Signal processing: arrays in, values out."""
