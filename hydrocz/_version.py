"""The version of this code. An installation's metadata can lag behind it, so is never asked."""

VERSION = "0.3.0"
