"""What the operating system allows this process: cores, memory and BLAS threads."""
