"""One transform a file. Import them from `stages.augmentation`."""
