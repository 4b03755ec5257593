"""The version of the stored format."""

FORMAT_VERSION = 2
