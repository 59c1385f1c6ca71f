"""Rebuild the shipped models from public data sets. Only this package needs PyTorch."""
