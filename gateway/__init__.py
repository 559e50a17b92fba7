"""What runs beside real equipment: links, boards, controllers and the APS."""
