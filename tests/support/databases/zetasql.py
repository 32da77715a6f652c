"""ZetaSQL, the reference implementation of BigQuery's dialect. It is not the BigQuery service.

It evaluates queries, and only analyses a CREATE. So the function that the analyser reads in such a
statement goes into the catalogue, with that same body; and a view's query is run, to make a table.
"""

import ctypes
import re
from contextlib import suppress

import pytest

from support.databases.engine import Engine

#: The only optional features that are switched on. BigQuery has each but the last, which gives
#: the arguments of a function in the catalogue their declared types.
_FEATURES = """WITH_EXPRESSION SELECT_STAR_EXCEPT_REPLACE ANALYTIC_FUNCTIONS NUMERIC_TYPE
    BIGNUMERIC_TYPE TEMPLATED_SQL_FUNCTION_RESOLVE_WITH_TYPED_ARGS"""


class ZetaSQL(Engine):
    """Each table and function has its bare name, and is in ``my-project.weather`` too."""

    format = "bigquery"
    #: BigQuery has no 32-bit float.
    typed = "21 AS a, NUMERIC '47.25' AS b, BIGNUMERIC '987.5' AS c"
    odd_names = ("T °C", "it's %s #1 -- :x", "select")

    def __init__(self):
        pytest.importorskip("zetasql", reason="needs zetasql")
        from zetasql.wasi._pb2.zetasql.local_service import local_service_pb2
        from zetasql.wasi._pb2.zetasql.public import options_pb2, type_pb2
        from zetasql.wasi._pb2.zetasql.resolved_ast import resolved_node_kind_pb2 as kinds

        self.client, self.messages, self.types = _client(), local_service_pb2, type_pb2
        self.options = self.messages.AnalyzeRequest().options
        language = self.options.language_options
        language.product_mode = options_pb2.PRODUCT_EXTERNAL
        language.enabled_language_features.extend(f"FEATURE_{f}" for f in _FEATURES.split())
        language.supported_statement_kinds.extend(
            getattr(kinds, f"RESOLVED_{kind}_STMT")
            for kind in ("QUERY", "CREATE_FUNCTION", "CREATE_VIEW")
        )
        self.tables, self.functions, self.descriptions = {}, {}, {}
        self.built_in = self._call("RegisterCatalog", "Register", simple_catalog=self._catalog())

    def rows(self, query):
        return [
            tuple(map(_value, row.cell)) for row in self._evaluate(query).content.table_data.row
        ]

    def script(self, text):
        for statement in text.split(";\n")[:-1]:
            if re.search("^CREATE OR REPLACE FUNCTION", statement, re.M):
                self._function(statement)
                continue
            found = self._analyse(statement, simple_catalog=self._catalog())
            view = found["create_statement", "create_view_base", "create_view_stmt"].get("parent")
            self.view(view.get("parent").texts("name_path")[-1], *view.texts("sql"))

    def quote(self, name):
        return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"

    def string(self, text):
        return "'" + "".join(f"\\u{ord(c):04x}" for c in text) + "'"

    def view(self, name, query):
        answer = self._evaluate(query)
        columns = [{"name": c.name, "type": c.type} for c in answer.prepared.columns]
        self.tables[name] = columns, answer.content

    def load(self, table, columns):
        kinds = {"n": self.types.TYPE_INT64} | dict.fromkeys(columns, self.types.TYPE_DOUBLE)
        content = self.messages.TableContent()
        for n, row in enumerate(zip(*columns.values(), strict=True)):
            cells = ({} if x is None else {"double_value": float(x)} for x in row)
            content.table_data.row.add(cell=[{"int64_value": n}, *cells])
        self.tables[table] = (
            [{"name": n, "type": {"type_kind": k}} for n, k in kinds.items()],
            content,
        )

    def _function(self, statement):
        found = self._analyse(statement, registered_catalog_id=self.built_in.registered_id)
        function = found["create_statement", "create_function_stmt"]
        (name,), (body,) = function.get("parent").texts("name_path"), function.texts("code")
        signature = function.get("signature").parsed()
        for argument in signature.argument:
            argument.ClearField("options")
        self.functions[name] = {
            "name_path": [name],
            "group": "Templated_SQL_Function",  # the one kind that is sent with its body
            "mode": "SCALAR",
            "signature": [signature],
            "templated_sql_function_argument_name": function.texts("argument_name_list"),
            "parse_resume_location": {"input": body, "byte_position": 0, "allow_resume": True},
        }
        option = function.get("option_list").parsed()
        self.descriptions[name] = option.value.resolved_literal_node.value.value.string_value

    def _catalog(self, query=""):
        tables = [{"name": name, "column": columns} for name, (columns, _) in self.tables.items()]
        dataset = {"name": "weather", "table": tables, "custom_function": self.functions.values()}
        bare = re.findall(r"(?<![.\w])(\w+)\(", query)  # in BigQuery a call needs the dataset
        return {
            "table": tables,
            "custom_function": [f for name, f in self.functions.items() if name in bare],
            "builtin_function_options": {"language_options": self.options.language_options},
            "catalog": [dataset, {"name": "my-project", "catalog": [dataset]}],
        }

    def _evaluate(self, query):
        content = {name: content for name, (_, content) in self.tables.items()}
        # Rows can be given only for a table outside a dataset.
        query = re.sub(r"FROM (`my-project`\.)?`weather`\.", "FROM ", query)
        request = {"simple_catalog": self._catalog(query), "table_content": content}
        return self._call("EvaluateQuery", sql=query, options=self.options, **request)

    def _analyse(self, statement, **catalog):
        from google.protobuf.empty_pb2 import Empty

        request = self.messages.AnalyzeRequest(
            sql_statement=statement, options=self.options, **catalog
        )
        answer = self.client.call_grpc_func("ZetaSqlLocalService_Analyze", request, Empty)
        return _Tree(answer, self.messages.AnalyzeResponse.DESCRIPTOR).get("resolved_statement")

    def _call(self, method, answer=None, **fields):
        request = getattr(self.messages, f"{method}Request")(**fields)
        kind = getattr(self.messages, f"{answer or method}Response")
        return self.client.call_grpc_func(f"ZetaSqlLocalService_{method}", request, kind)


class _Tree:
    """A message that is read a level at a time, since protobuf refuses one over 100 deep."""

    def __init__(self, unread, descriptor):
        self.unread, self.descriptor = unread, descriptor

    def __getitem__(self, kinds):
        """The node that a resolved statement is, by its classes from the most general."""
        tree = self
        for kind in kinds:
            tree = tree.get(f"resolved_{kind}_node")
        return tree

    def get(self, name):
        kind = self.descriptor.fields_by_name[name].message_type
        return next((_Tree(self.unread.FromString(d), kind) for d in self._data(name)), None)

    def texts(self, name):
        return [data.decode() for data in self._data(name)]

    def parsed(self):
        from google.protobuf.message_factory import GetMessageClass

        return GetMessageClass(self.descriptor).FromString(self.unread.SerializeToString())

    def _data(self, name):
        from google.protobuf.unknown_fields import UnknownFieldSet

        number = self.descriptor.fields_by_name[name].number
        return [f.data for f in UnknownFieldSet(self.unread) if f.field_number == number]


def _value(cell):
    kind = cell.WhichOneof("value")
    return kind and getattr(cell, kind)


def _client():
    """The library is WebAssembly, which is slow to compile unless wasmtime has it cached."""
    import wasmtime
    from zetasql.core import wasm_client
    from zetasql.wasi import get_wasm_path

    class Client(wasm_client.WasmClient):
        """Its parent copies a byte at a time."""

        def write_bytes(self, ptr, data):
            ctypes.memmove(self._address(ptr), data, len(data))

        def read_bytes(self, ptr, size):
            return ctypes.string_at(self._address(ptr), size)

        def _address(self, ptr):
            return ctypes.addressof(self.memory.data_ptr().contents) + ptr

    config = wasmtime.Config()
    config.max_wasm_stack = 2_000_000  # the analyser recurses
    with suppress(wasmtime.WasmtimeError):  # a user may have nowhere to keep a cache
        config.cache = True
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wasm_client, "Config", lambda: config)
        return Client(get_wasm_path())
