"""The columns of the row under elimination, highest first: a binary heap in an array whose entry 0 is its size."""

from firedask._arrays import Array
from firedask._field.jit import leaf


@leaf
def push(heap: Array, queued: Array, column: int) -> None:
    if queued[column]:
        return
    queued[column] = True
    heap[0] += 1
    i = heap[0]
    while i > 1 and heap[i >> 1] < column:
        heap[i] = heap[i >> 1]
        i >>= 1
    heap[i] = column


@leaf
def pop(heap: Array, queued: Array) -> int:
    top, last = heap[1], heap[heap[0]]
    heap[0] -= 1
    size, i = heap[0], 1
    while 2 * i <= size:
        child = 2 * i + (heap[2 * i + 1] > heap[2 * i])  # one past the end still holds `last`
        if heap[child] <= last:
            break
        heap[i] = heap[child]
        i = child
    heap[i] = last
    queued[top] = False
    return top
