"""The runtime of the small convolutional networks that segmenters ship with."""
