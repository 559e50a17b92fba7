"""What the HTML reports share: the page, its stylesheet and the diagrams."""
