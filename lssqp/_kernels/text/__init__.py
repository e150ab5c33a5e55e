"""The inner loops of the MPS and LP readers.

mps_scanner turns the lines of an MPS file into numeric records. lp_tokens splits an LP file into tokens, and lp_parser
turns those into records. Both readers use names, which numbers the rows and columns, and words, which reads numbers.
"""
