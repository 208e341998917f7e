from evaluator.serial.common import run
def refusal(line):
    return None if line.shape == "serial" and line.model != "exponential" else "covers only serial lines with fixed cycle times"
def solve(line, designs):
    return run(line, designs, False)
