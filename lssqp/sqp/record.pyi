class Record:
    major_iterations: int
    minor_iterations: int
