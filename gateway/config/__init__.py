"""Reads the files that users write, and says where they are wrong."""

from gateway.config.document import Document, Place, read_document
from gateway.config.files import read_bytes, read_text, write_atomically

__all__ = ["Document", "Place", "read_bytes", "read_document", "read_text", "write_atomically"]
