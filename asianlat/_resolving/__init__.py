"""The steps by which `Problem` resolves what is not one plain option on one plain market."""
