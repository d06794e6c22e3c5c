"""`jsymm plan` beside `jsymm analyze`, as whole processes on hematite."""

from benchmarks.measuring import Goals, whole_process
from tests.support.servers import JSYMM

if __name__ == "__main__":
    goals = Goals()
    analysis, _ = whole_process([*JSYMM, "analyze", "--example", "hematite"])
    seconds, memory = whole_process([*JSYMM, "plan", "--example", "hematite", "-o", "plan"])
    goals.at_most(f"planning, {seconds:.2f} s, over analysing", seconds / analysis, 10)
    goals.at_most("its MiB", memory, 476)
    goals.finish()
