"""Fitted models as data.

``layout`` turns a model into records, ``values`` turns those into JSON and arrays, and ``saving``
and ``loading`` handle the file. ``format1`` and ``pickles`` make the same records from the files of
version 0.3.0.
"""
