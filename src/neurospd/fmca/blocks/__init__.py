"""Two fast ways through the temporal network's blocks of convolution, batch norm, ReLU and pooling.

Both give the values and gradients of torch's own layers: `narrow` for few filters on a processor,
and `wide` for many filters in little memory.
"""
