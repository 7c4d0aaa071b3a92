"""What noise alone gives, and how an event is ranked against it.

Here are time slides, the timeline on which years of them turn, their live times and coincidences;
compact backgrounds, their pooling, and measured rates.

It works on arrays and segments, not on strain, tables or files. It may import `segments`,
`keywords`, `engine` and `theory`.
"""
