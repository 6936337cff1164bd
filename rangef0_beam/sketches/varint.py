"""Unsigned LEB128 numbers, which the stored form is made of."""

# A count or a sum that merges add up stays below this, so that it can be stored with its sign.
TOTAL_LIMIT = 2**126


def encode(*numbers: int) -> bytes:
    """Seven bits a byte, lowest first; the top bit says that more follow.

    >>> encode(5, 300).hex()
    '05ac02'
    """
    out = bytearray()
    for number in numbers:
        while number >= 128:
            out.append(number & 127 | 128)
            number >>= 7
        out.append(number)
    return bytes(out)


def zigzag(number: int) -> int:
    """Maps 0, -1, 1, -2 ... to 0, 1, 2, 3 ..."""
    return number * 2 if number >= 0 else -number * 2 - 1


def unzigzag(code: int) -> int:
    return ~(code >> 1) if code & 1 else code >> 1


def require(holds: bool, fault: str) -> None:
    """Raises the `ValueError` that `Sketch.from_bytes` reports as damage."""
    if not holds:
        raise ValueError(fault)


class Reader:
    """Reads stored bytes in order, and never past their end."""

    def __init__(self, data: bytes | memoryview) -> None:
        self._data = memoryview(data)
        self._next = 0

    @property
    def left(self) -> int:
        return len(self._data) - self._next

    def number(self) -> int:
        """The next number, which must fit in 128 bits."""
        value = shift = 0
        while True:
            if self._next == len(self._data):
                raise ValueError("it ends too soon")
            byte = self._data[self._next]
            self._next += 1
            if shift == 126 and byte > 3:
                raise ValueError("a number is too long")
            value |= (byte & 127) << shift
            if byte < 128:
                return value
            shift += 7

    def take(self, size: int) -> memoryview:
        require(size <= self.left, "it ends too soon")
        self._next += size
        return self._data[self._next - size : self._next]
