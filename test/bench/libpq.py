"""A minimal PostgreSQL client: libpq through ctypes, with the server named by PGHOST and so on."""

import ctypes
import time
from ctypes import c_char_p, c_int, c_void_p

# Floats are numbers, so that they can be compared with a tolerance; all else is text.
Value = str | float | None
Rows = list[list[Value]]

CONNECTION_OK = 0
SUCCESSES = (1, 2)  # PGRES_COMMAND_OK, PGRES_TUPLES_OK
SQLSTATE_FIELD = ord("C")
QUERY_CANCELED = b"57014"
FLOAT_TYPES = (700, 701)

pq = ctypes.CDLL("libpq.so.5")


def declare(names: str, result: type | None, *arguments: type) -> None:
    for name in names.split():
        function = getattr(pq, name)
        function.restype, function.argtypes = result, arguments


declare("PQconnectdb", c_void_p, c_char_p)
declare("PQexec", c_void_p, c_void_p, c_char_p)
declare("PQerrorMessage", c_char_p, c_void_p)
declare("PQresultErrorField", c_char_p, c_void_p, c_int)
declare("PQstatus PQresultStatus PQntuples PQnfields", c_int, c_void_p)
declare("PQftype", c_int, c_void_p, c_int)
declare("PQgetisnull", c_int, c_void_p, c_int, c_int)
declare("PQgetvalue", c_char_p, c_void_p, c_int, c_int)
declare("PQclear PQfinish", None, c_void_p)


class QueryError(Exception):
    """A statement failed, and the connection is still usable."""


class Cancelled(QueryError):
    pass


def field(result: int, row: int, column: int) -> Value:
    if pq.PQgetisnull(result, row, column):
        return None
    text: str = pq.PQgetvalue(result, row, column).decode()
    return float(text) if pq.PQftype(result, column) in FLOAT_TYPES else text


class Connection:
    def __init__(self, database: str, options: str = "") -> None:
        self.handle = pq.PQconnectdb(f"dbname={database} client_encoding=UTF8".encode()
                                     + (f" options='{options}'".encode() if options else b""))
        if pq.PQstatus(self.handle) != CONNECTION_OK:
            raise self.error()

    def close(self) -> None:
        pq.PQfinish(self.handle)

    def error(self) -> Exception:
        message = pq.PQerrorMessage(self.handle).decode().strip()
        usable = pq.PQstatus(self.handle) == CONNECTION_OK
        return QueryError(message) if usable else ConnectionError(message)

    def timed(self, sql: str) -> tuple[float, Rows]:
        """The milliseconds until the whole result has arrived, and its rows."""
        start = time.perf_counter()
        result = pq.PQexec(self.handle, sql.encode())
        milliseconds = (time.perf_counter() - start) * 1000
        try:
            if pq.PQresultStatus(result) not in SUCCESSES:
                if pq.PQresultErrorField(result, SQLSTATE_FIELD) == QUERY_CANCELED:
                    raise Cancelled(str(self.error()))
                raise self.error()
            columns = range(pq.PQnfields(result))
            return milliseconds, [[field(result, row, column) for column in columns]
                                  for row in range(pq.PQntuples(result))]
        finally:
            pq.PQclear(result)

    def execute(self, sql: str) -> Rows:
        return self.timed(sql)[1]

    def text(self, sql: str) -> str:
        """The first column, a line for each row."""
        return "\n".join(str(row[0]) for row in self.execute(sql))
