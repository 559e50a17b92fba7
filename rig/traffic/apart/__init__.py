"""A simulation in real time, with the field in a second process.

Commands and status cross RaSTA on loopback UDP. A private line carries the rest: the trains'
radio, what an operator sees on site, and the findings. Both processes read the same monotonic
clock.
"""
