"""Reads the files that users write, and says where they are wrong."""

from gateway.config.document import Document as Document
from gateway.config.document import Place as Place
from gateway.config.document import read_document as read_document
from gateway.config.files import read_bytes as read_bytes
from gateway.config.files import read_text as read_text
from gateway.config.files import write_atomically as write_atomically
