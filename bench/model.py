"""Predicts how long some steps take on any number of cores.

A step starts when those that it comes after have ended and it can have its connections. Steps that run side by side
share the cores. No step is quicker than its serial time. Disks, memory and locks are taken to keep up.
"""

from dataclasses import dataclass


@dataclass
class Step:
    after: list[int]
    # In seconds of one core.
    work: float
    serial_seconds: float
    connections: int = 1

    def most_cores(self) -> float:
        return max(1, self.work / max(self.serial_seconds, 1e-3))


def predict(steps: list[Step], cores: int, connections: int) -> float:
    """Steps start in the order of the list, as far as they can."""
    work_left = {number: step.work for number, step in enumerate(steps)}
    running: list[int] = []
    seconds = 0.0
    while work_left:
        for number in work_left:
            is_ready = number not in running and not any(earlier in work_left for earlier in steps[number].after)
            if is_ready and sum(steps[it].connections for it in [*running, number]) <= connections:
                running.append(number)
        share = min(1, cores / sum(steps[number].most_cores() for number in running))
        speeds = {number: steps[number].most_cores() * share for number in running}
        first = min(running, key=lambda number: work_left[number] / speeds[number])
        elapsed = work_left[first] / speeds[first]
        for number in running:
            work_left[number] -= elapsed * speeds[number]
        seconds += elapsed
        running.remove(first)
        del work_left[first]
    return seconds
