"""Gives a job's parameters to its Python functions on the Connect server, as environment variables."""

from __future__ import annotations

import os
import pickle

from pyspark.serializers import CloudPickleSerializer


def send_with_each_function(parameters: dict[str, str]) -> None:
    """Before Spark 4.4 a session cannot set its workers' variables. No other session uses those workers."""
    dumps = CloudPickleSerializer.dumps

    # As an inner function, this is pickled whole. The modules that the job's function imports see the variables too.
    def load(pickled: bytes) -> object:
        os.environ.update(parameters)
        return pickle.loads(pickled)

    class WithParameters:
        def __init__(self, pickled: bytes) -> None:
            self._pickled = pickled

        def __reduce__(self) -> tuple[object, tuple[bytes]]:
            return load, (self._pickled,)

    if parameters:
        CloudPickleSerializer.dumps = lambda serializer, obj: dumps(serializer, WithParameters(dumps(serializer, obj)))
