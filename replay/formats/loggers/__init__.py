"""What the formats of week-long loggers share: Axivity, GENEActiv and ActiGraph.

Each goes through its file once to learn the times of the samples (`clock`), and again whenever they are
played, a piece at a time (`reading`). `setup` applies what a header says of the zone and of the body.
`gt3x_log` takes ActiGraph's members apart.
"""
