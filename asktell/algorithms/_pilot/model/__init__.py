"""What is believed of the plant: a Gaussian process for each output, and one for failures."""
