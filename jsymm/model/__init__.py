"""The linear map from parameters to energies, and values on it."""
