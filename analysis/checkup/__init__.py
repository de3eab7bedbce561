"""The checks of `cuffless doctor`."""
