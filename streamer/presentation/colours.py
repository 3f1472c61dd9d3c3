"""The colours of figures."""

# Okabe and Ito's colours, which colour-blind readers tell apart.
BLUE, ORANGE, GREEN, PURPLE, SKY, AMBER = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"
PALETTE = (GREEN, PURPLE, AMBER, SKY, BLUE, ORANGE)  # the sides' colours last
INK, GREY = "#1c2530", "#a3acb8"
SIDE_COLOURS = {"left": BLUE, "right": ORANGE}
