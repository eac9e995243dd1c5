"""The recorded simulation studies of the book.

A study is a module here whose docstring is its method and whose ``run(n_jobs)`` returns its
tables by name. Modules that begin with an underscore hold what studies share.
``python -m book.studies`` runs them all and rewrites the tables that ``gt.datasets.recorded``
reads.
"""
