"""The second opinion: a result worked out again, without the pipeline's axis, unit or label code.

Nothing here may use ``Axes``, the table of units, the planner or a chain's steps. Facts that they
know too are stated again on purpose, or one fault would show on both sides and pass.
"""
