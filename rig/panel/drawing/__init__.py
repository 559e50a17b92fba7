"""From a map to a schematic. x runs to the right and y upwards; one unit parts two tracks."""
