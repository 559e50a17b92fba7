"""The live panel: a web page from which an engineer watches and works a running bench."""
