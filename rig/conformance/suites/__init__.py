"""Each module or package here that has a `suite` is found by itself, with all its submodules."""
