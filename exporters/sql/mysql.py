"""MariaDB and MySQL: stored functions, or a query.

MariaDB has no LATERAL, and a common table expression there cannot read the row outside it.
JSON_TABLE can, in both engines. So each stage of a query is a JSON_TABLE of one row.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase

from aerolex.exporters.bundle import Bundle, Files, Routine
from aerolex.exporters.sql.computation import Computation, Wanted, computation, ref
from aerolex.exporters.sql.dialect import NUMBER, PREFIX, SOURCE, RowWise, listed, working_names
from aerolex.exporters.sql.overflow import bounded
from aerolex.exporters.sql.printer import SqlPrinter
from aerolex.exporters.sql.script import comment, descriptions, exporter
from aerolex.exporters.sql.stages import merged, stages
from aerolex.registry.errors import ExportError
from aerolex.registry.infix import ATOM
from aerolex.registry.passes.faults import text_input
from aerolex.registry.program import Expr, Program

_LONGEST_NAME = 64
_JOINED = 60  # a join takes 61 tables, and one is the source
#: A DOUBLE parameter would make 0 of text, and a TEXT one would cut a FLOAT to six digits.
_TEXT = "VARCHAR(16383) CHARACTER SET utf8mb4"
#: A cast that overflows is an error in strict mode: so no 1e200, and no run of 100 digits.
_HUGE = "[^.eE]*[0-9]{100}|.*[eE][+]?0*([2-9]|[1-9][0-9])[0-9]{2}"
#: Its ``\t`` and ``\r`` mean the same whether the SQL parser reads them or the pattern does.
_NUMBER = f"'(?s-m)^(?!{_HUGE})(?>{NUMBER})(?!.)'"


class _Printer(SqlPrinter):
    @staticmethod
    def string(text: str) -> str:
        plain = re.fullmatch(r"[ -\[\]-~]+", text)  # whatever the sql_mode and character set
        return SqlPrinter.string(text) if plain else f"_utf8mb4 X'{text.encode().hex()}'"

    def print_pick(self, expr: Expr) -> tuple[str, int]:
        cases = (f"WHEN {i} THEN {cell}" for i, cell in enumerate(self.cells(expr.name)))
        return f"CASE {self(expr.args[0])} {' '.join(cases)} END", ATOM

    def print_notes(self, expr: Expr) -> tuple[str, int]:
        return f"concat_ws('; ', {', '.join(map(self, expr.args))})", ATOM

    def print_note(self, expr: Expr) -> tuple[str, int]:
        condition, *quoted = map(self, expr.args)
        parts = ", ".join([self.string(expr.name), *quoted])
        return f"CASE WHEN {condition} THEN concat_ws(': ', {parts}) END", ATOM

    def print_marked(self, expr: Expr) -> tuple[str, int]:
        *conditions, text = map(self, expr.args)
        marks = (f"if({condition}, '1', '0')" for condition in conditions)
        return f"concat({', '.join([*marks, text])})", ATOM


class MySQL(RowWise):
    """MariaDB 10.6 and later, and MySQL 8."""

    name = "mysql"
    printer = _Printer

    def quote(self, name: str) -> str:
        if len(name) > _LONGEST_NAME:
            raise ExportError(
                f"The name {name} is longer than MySQL's {_LONGEST_NAME} characters. "
                "Choose a shorter one."
            )
        return "`" + name.replace("`", "``") + "`"

    def work(self, program: Program, wanted: Wanted) -> Computation:
        return computation(bounded(program, may_underflow=True), wanted)

    def number(self, value: str) -> str:
        # A FLOAT's text has six digits, and an ENUM's cast is its place in the list.
        text, is_numeric = _unicode(value), f"coercibility({value}) = coercibility(0)"
        cast = f"if({is_numeric}, CAST({value} AS DOUBLE), {_cast(text)})"
        return f"CASE WHEN {text} REGEXP {_NUMBER} THEN {cast} END"

    def text(self, value: str) -> str:
        return f"trim({_unicode(value)})"

    def subquery(self, work: Computation, arguments: Mapping[str, str]) -> str:
        tables, (query,) = _joined(work, arguments)
        for start in reversed(range(0, len(tables), _JOINED)):
            query = f"(SELECT {query} FROM{listed(tables[start : start + _JOINED], 2)})"
        return query

    def query(
        self, program: Program, wanted: Wanted, source: str, arguments: Mapping[str, str]
    ) -> str:
        work = self.work(program, wanted)
        tables, results = _joined(work, arguments)
        if len(tables) > _JOINED:
            tables, results = [], [self.subquery(work.only([n]), arguments) for n in work.results]
        added = (f"{r} AS {self.quote(n)}" for n, r in zip(work.results, results, strict=True))
        columns = listed([f"{SOURCE}.*", *added], 2)
        return f"SELECT{columns}\nFROM{listed([f'{source} AS {SOURCE}', *tables], 2)}"


def _unicode(value: str) -> str:
    """A value's text. Bytes are read as Latin-1, in which none is an error."""
    recoded = f"CONVERT(CONVERT({value} USING latin1) USING utf8mb4)"
    either = f"if(charset({value}) = 'binary', {recoded}, CONVERT({value} USING utf8mb4))"
    return f"{either} COLLATE utf8mb4_bin"


def _cast(text: str) -> str:
    return f"CAST(regexp_substr({text}, '[!-~]+') AS DOUBLE)"


def _joined(work: Computation, arguments: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """A table for the inputs and for each stage, which reads any before it; then the results."""
    names, texts = working_names(work), set(map(text_input, arguments))
    printer = _Printer(names | {n: arguments[n] for n in texts & set(work.inputs)}, work.tables)
    *middle, results = stages(work)
    rows = [{n: arguments[n] for n in work.inputs if n not in texts}]
    rows += [{n: printer(e) for n, e in stage.items() if e != ref(n)} for stage in middle]
    tables = []
    for number, row in enumerate(filter(None, rows), 1):
        columns = ", ".join(f"{names[n]} DOUBLE PATH '$[{i}]'" for i, n in enumerate(row))
        array = f"json_array({listed(row.values())}\n  )"
        tables.append(f"JSON_TABLE({array}, '$' COLUMNS ({columns})) AS {PREFIX}{number}")
    return tables, list(map(printer, results.values()))


DIALECT = MySQL()


def _body(work: Computation, arguments: Mapping[str, str]) -> str:
    """A variable for each input and step, then the result."""
    printer = _Printer(working_names(work), work.tables)
    steps, results = merged(work)
    values = {n: arguments[n] for n in work.inputs} | {n: printer(e) for n, e in steps.items()}
    lines = [f"  DECLARE {printer.name(n)} DOUBLE DEFAULT {v};\n" for n, v in values.items()]
    return f"BEGIN\n{''.join(lines)}  RETURN {printer(*results.values())};\nEND"


def _functions(routine: Routine) -> Iterator[str]:
    if any(fnmatchcase(routine.name.lower(), word) for word in _TAKEN.split()):
        raise ExportError(f"MySQL keeps {routine.name}, or names like it. Choose another name.")
    program = bounded(routine.program, may_underflow=True)
    given = {item.name: DIALECT.quote(item.name) for item in program.inputs}
    parameters = listed((f"{name} {_TEXT}" for name in given.values()), 2)
    arguments = {n: f"CASE WHEN {x} REGEXP {_NUMBER} THEN {_cast(x)} END" for n, x in given.items()}
    names = [DIALECT.quote(routine.name + ending) for ending in ("", "_in_range")]
    yield "".join(f"DROP FUNCTION IF EXISTS {name};;\n" for name in names)
    for in_range, description in descriptions(routine).items():
        work = computation(program, Wanted.one(program.outputs[0].name, in_range))
        stored = SqlPrinter.string(description).replace("\\", "\\\\").replace("\n", "\\n")
        yield (
            f"{comment(description.splitlines())}CREATE FUNCTION {names[in_range]}({parameters})\n"
            f"RETURNS {'BOOLEAN' if in_range else 'DOUBLE'} DETERMINISTIC NO SQL "
            f"SQL SECURITY INVOKER\nCOMMENT {stored}\n{_body(work, arguments)};;\n"
        )


def _statements(bundle: Bundle) -> Iterator[str]:
    """A function keeps the sql_mode in which it is made. Only a statement ends a line in ``;;``."""
    before, after = _settings(sql_mode="", character_set_client="utf8mb4")
    yield f"DELIMITER ;;\n{before};;\n"
    for routine in bundle.routines:
        yield from _functions(routine)
    yield f"{after};;\nDELIMITER ;\n"


def _settings(**values: str) -> tuple[str, str]:
    """A statement that changes some settings, and one that puts them back."""
    changes = (f"@{PREFIX}{name} = @@{name}, {name} = '{value}'" for name, value in values.items())
    return f"SET{listed(changes, 2)}", f"SET{listed((f'{n} = @{PREFIX}{n}' for n in values), 2)}"


def export(
    bundle: Bundle,
    table: str | None = None,
    view: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Files:
    """Functions, a query or a view. The last two are one statement, unless a name is not ASCII."""
    ((name, text),) = exporter(DIALECT, _statements)(bundle, table, view, columns).items()
    if not "".join([table or "", view or "", *(columns or {}).values()]).isascii():
        before, after = _settings(character_set_client="utf8mb4")
        text = str(text).replace("\n\n", f"\n\n{before};\n\n", 1) + f"{after};\n"
    return {name: text}


#: Built-in functions and reserved words: a call of one never reaches a stored function.
_TAKEN = """
    *_microsecond *_oracle abs accessible acos add add_months adddate addtime aes_* all alter
    analyze and any any_value area as asbinary asc ascii asensitive asin astext aswkb aswkt atan
    atan2 avg backup before begin benchmark between bigint bin bin_to_uuid binary binlog
    binlog_gtid_pos bit bit_* blob bool boolean both boundary buffer by byte cache call cascade case
    cast ceil ceiling centroid change char char_* character character_length charset check
    checkpoint checksum chr clob close coalesce code coercibility collate collation column
    column_add column_check column_create column_delete column_exists column_get column_json
    column_list comment commit compress compressed concat* condition connection_id constraint
    contains continue conv convert convert_tz convexhull cos cot count crc32 crc32c create cross
    crosses cube cume_dist curdate current_* cursor curtime database databases date* day day_hour
    day_minute day_second dayname dayof* deallocate dec decimal declare decode decode_histogram
    default degrees delayed delete delete_domain_id dense_rank des_* desc describe deterministic
    dimension disjoint distinct distinctrow div do do_domain_ids double drop dual each else elseif
    elt empty enclosed encode encrypt end endpoint enum envelope equals escaped examined except
    exclude execute exists exit exp explain export_set exteriorring extract extractvalue false fetch
    field find_in_set first_value fixed float float4 float8 floor flush following follows for force
    foreign format* found_rows from from_* fulltext function generated geom* get get_format get_lock
    glength global grant greatest group group_concat grouping groups gtid_* handler having help hex
    high_priority host hour hour_minute hour_second icu_version id if ifnull ignore* in index inet*
    infile inner inout insensitive insert install instr int int1 int2 int3 int4 int8 integer
    interiorringn intersect intersects interval into io_after_gtids io_before_gtids is is_* isclosed
    isempty isnull isring issimple iterate join json* key keys kill lag language last_* lastval
    lateral lcase lead leading least leave left length lengthb like limit line* ln load load_file
    local localtime localtimestamp locate lock log log10 log2 long longblob longtext loop
    low_priority lower lpad ltrim make_set makedate maketime manual master_* match max maxvalue mbr*
    md5 median medium* microsecond mid middleint min minute minute_second mline* mod modifies month
    monthname mpoint* mpoly* multi* name_const names national natural natural_sort_key nchar nextval
    no no_write_to_binlog not now nth_value ntile null nullif number numeric numgeometries
    numinteriorrings numpoints nvarchar nvl nvl2 oct octet_length of offset old_password on open
    optimize optimizer_costs option optionally options or ord order others out outer outfile over
    overlaps owner page_checksum parallel parse_vcol_expr parser partition password percent* period*
    pi point pointf* pointn pointonsurface poly* port portion position pow power precedes preceding
    precision prepare primary procedure ps_* purge qualify quarter quote radians rand random_bytes
    range rank raw read read_write reads real recursive ref_system_id references regexp* release*
    remove rename repair repeat replace replica replicas require reset resignal restore restrict
    return returning reverse revoke right rlike role roles_graphml rollback round row row_count
    row_number rownum rows rpad rtrim savepoint schema schemas sec_to_time second* security select
    sensitive separator serial server session session_user set setval sformat sha sha1 sha2 show
    shutdown sign signal signed sin slave slaves sleep smallint socket some soname soundex sounds
    source_pos_wait space spatial specific sql* sqrt srid ssl st_* start starting startpoint
    statement_* stats_* std stddev* stop stored str_to_date straight_join strcmp subdate substr*
    subtime sum sys_guid sysdate system system_user table tablesample tan terminated text then ties
    time* tiny* to to_* touches trailing trigger trim true truncate ucase unbounded uncompress
    uncompressed_length undo unhex unicode uninstall union unique unix_timestamp unlock unsigned
    update updatexml upgrade upper usage use user using utc_* uuid* validate_password_strength value
    values var_* varbinary varchar* variance varying version virtual wait_for_executed_gtid_set
    week* weight_string when where while window with within wrapper write wsrep_* x xa xor y year*
    zerofill
"""
