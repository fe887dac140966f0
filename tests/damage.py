"""Seeded damage to the content of a file."""


def damage(text, rng):
    words = [b"", b" ", b"\n", b"-", b"0", b"-1", b"9" * 12, b"1e99", b"1e300", b"nan", b"<", b"#"]
    for _ in range(rng.choice([1, 1, 3])):
        at = rng.randrange(len(text) + 1)
        lines, fields = text.split(b"\n"), text.split(b" ")
        lines[rng.randrange(len(lines))] = rng.choice(lines)
        fields[rng.randrange(len(fields))] = rng.choice(words)
        text = rng.choice(
            [
                text[:at],
                text[:at] + text[at + rng.randrange(300) :],
                text[:at] + rng.randbytes(1) + text[at + 1 :],
                text[:at] + rng.choice(words) + text[at:],
                b"\n".join(lines),
                b" ".join(fields),
            ]
        )
    return text
