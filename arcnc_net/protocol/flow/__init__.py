"""One code at work: edges, blocks, and the source's and the sink's ends.

`code` is a node's part. It builds the code in the `lead` block, and runs all other blocks through it.
`source_end` cuts the input into `chunks`, which a `schedule` puts into blocks within a `window`. Both
follow the `pace` that the links' estimates allow. `sink_end` decodes.
It imports `wire` and `link`, and knows one epoch at a time.
"""
