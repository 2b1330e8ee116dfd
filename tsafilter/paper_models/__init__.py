"""The models of Yang, Duque and Arslan et al., and their fit, for `calibrate` and `reproduce`."""
