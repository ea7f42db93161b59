"""The generated building of Bianchini et al. 2019 and its plant."""
