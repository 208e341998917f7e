"""The release. It stands in the source, since an editable install keeps the metadata of the day it was made."""

VERSION = "0.3.0"
