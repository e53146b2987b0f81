"""One answer from many surveys.

`hierarchy` is the statistical model, `evidence` lays the surveys out for it, and `countries` turns
what it finds into the transmission model's parameters. `synthetic` tests them on known truths.
"""
