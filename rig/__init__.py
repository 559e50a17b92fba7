"""What a person runs: commands, bench assembly, test tools and reports."""
