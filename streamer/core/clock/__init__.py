"""The live sample clock: it orders chunks, bridges lost packets and puts samples on a regular grid."""
