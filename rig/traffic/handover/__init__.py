"""A train that runs from one APS to another, under the hazard monitor."""
