"""A mypy plugin that checks column keywords against the record that they are meant for.

Python's types cannot say "any of this dataclass's fields, as keywords". With this plugin,
`tx.update(payment, state="payed")` and `tx.find(Visit, stat="open")` are both type errors.
"""

from collections.abc import Callable

from mypy.nodes import ARG_NAMED_OPT, Var
from mypy.plugin import MethodSigContext, Plugin
from mypy.types import FunctionLike, Instance, TypeType, get_proper_type

_TRANSACTION = "mturk_dta.store.transaction.Transaction"
_METHODS = {f"{_TRANSACTION}.{name}" for name in ("find", "first", "update", "increase", "delete")}


def _with_columns(call: MethodSigContext) -> FunctionLike:
    """Replace the method's `**keywords` by the fields of the record in its first argument."""
    signature = call.default_signature
    record = get_proper_type(call.api.get_expression_type(call.args[0][0]))
    if isinstance(record, FunctionLike) and record.is_type_obj():
        table = record.type_object()
    elif isinstance(record, TypeType) and isinstance(record.item, Instance):
        table = record.item.type
    elif isinstance(record, Instance):
        table = record.type
    else:  # generic code, which may be given any record
        return signature
    columns = {
        name: symbol.node.type
        for base in table.mro[:-1]  # all but `object`
        for name, symbol in base.names.items()
        if isinstance(symbol.node, Var) and symbol.node.type and not symbol.node.is_classvar
    }
    return signature.copy_modified(
        arg_names=[*signature.arg_names[:-1], *columns],
        arg_types=[*signature.arg_types[:-1], *columns.values()],
        arg_kinds=[*signature.arg_kinds[:-1], *[ARG_NAMED_OPT] * len(columns)],
    )


class StorePlugin(Plugin):
    def get_method_signature_hook(
        self, fullname: str
    ) -> Callable[[MethodSigContext], FunctionLike] | None:
        return _with_columns if fullname in _METHODS else None


def plugin(version: str) -> type[Plugin]:
    return StorePlugin
