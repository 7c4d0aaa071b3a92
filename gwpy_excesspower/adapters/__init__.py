"""The GWpy methods. Each converts its arguments, calls the pipeline and converts back.

No step of a search belongs here. It may import `pipeline` and every layer below that.
"""
