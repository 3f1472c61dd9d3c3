"""A partition's state store in memory."""


class Store(dict):
    written = 0
    get_bytes = dict.get

    def set_bytes(self, key, value):
        self.written += len(key) + len(value)
        self[key] = value

    def delete(self, key):
        self.pop(key, None)

    @property
    def size(self):
        return sum(map(len, self.values()))
