"""Mutates text by the word and by the line, so that most mutants still get past the syntax."""

import re

_WORD = re.compile(rb"[\w.+-]+")
_ODD = [
    *b"0 -1 0.0001 1e308 1e-320 nan inf 0x 65536 4294967296 99999999999999999999999".split(),
    *b"{} [] [[]] {a:} null true .. ..0 end - ~ * DI99999 DO0".split(),
    *(word.encode() for word in ("²", "٣", "Süd", "\u2028", '"\\0"', '"\\ud800"', '" "', '""')),
    b"9" * 5000,
]


def mutate(data, rng, vocabulary):
    for _ in range(rng.choice([1, 1, 2, 3])):
        lines, words = data.split(b"\n"), list(_WORD.finditer(data))
        if rng.random() < 0.15 or not words:
            line = lines.pop(rng.randrange(len(lines)))
            for _ in range(rng.choice([0, 1, 2])):
                lines.insert(rng.randint(0, len(lines)), line)
            data = b"\n".join(lines)
        else:
            word = rng.choice(words)
            new = rng.choice(rng.choice([_ODD, vocabulary, [each[0] for each in words]]))
            data = data[: word.start()] + new + data[word.end() :]
    return data


def vocabulary_of(seeds):
    return sorted({word for seed in seeds for word in _WORD.findall(seed)})
