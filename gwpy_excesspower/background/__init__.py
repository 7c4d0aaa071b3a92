"""What noise alone gives: time slides, coincidences and measured rates.

It works on arrays and segments, not on tables or files. It may import `segments`,
`keywords`, `engine` and `theory`.
"""
