"""SCI-LS: light signals. Requirement numbers are those of Eu.Doc.32 v4.3."""
