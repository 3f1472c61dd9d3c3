"""What a sensor's channels are called, where it is worn, its units, and what can be wrong with it.

Start with `channels`, which defines the canonical names. `labels` and `units` read other spellings, and
`quality` finds stuck, saturated and wrongly scaled sensors, and `turning` a gyroscope that reads too little.
"""
