"""From a certificate to a proved bracket on the value of a regularized transport problem, with NumPy alone.

Start at `theorem.py`. The page "The theorem behind a proof" of orlicz's manual follows the files in turn.
"""
