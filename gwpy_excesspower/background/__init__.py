"""What noise alone gives, and how an event is ranked against it.

Here are time slides, the timeline on which years of them turn, their live times and coincidences;
glitch rates and the likelihoods behind the odds; compact backgrounds and measured rates.

It works on arrays and segments, not on strain, tables or files. It may import `segments`,
`keywords`, `engine` and `theory`.
"""
