"""Black-box conformance suites, and what runs them."""
