"""Damage of the kinds that editors and crashes do to a file."""

WORDS = [
    "",
    "\n",
    "\0",
    *[
        "?",
        "nan",
        "1e999",
        "-1",
        "0",
        "99999",
        "1e-9",
        "'",
        ";",
        "loop_",
        "data_",
        "x,y",
        "é",
        "1/0",
        "***",
        "=",
        "(",
        "null",
        "[]",
    ],
]


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        separator = rng.choice(" \n")
        parts = text.split(separator)
        place = rng.randrange(len(parts))
        cut = rng.randrange(len(parts[place]) + 1)
        parts[place] = rng.choice(
            [
                rng.choice(WORDS),
                rng.choice(parts),
                parts[place][:cut] + rng.choice(WORDS) + parts[place][cut + 1 :],
            ]
        )
        text = separator.join(parts[: place + 1] if rng.random() < 0.1 else parts)
    return text
