"""Put an object file's code into memory.

LLVM can, but importing it takes longer than an easy solve. Our x86-64 objects need only their sections copied and
absolute addresses filled in, so that much is done here, and LLVM gets any other.
"""

import ctypes
import mmap
import struct
from typing import Any

ELF_START, X86_64 = b"\x7fELF\2\1", 62
SECTION, SYMBOL, RELOCATION = struct.Struct("<IIQQQQIIQQ"), struct.Struct("<IBBHQQ"), struct.Struct("<QIIq")
PROGRAM, SYMBOLS, RELOCATIONS = 1, 2, 4
LOADED, ABSOLUTE_ADDRESS, ALIGNMENT = 2, 1, 64

# Code stays for as long as the process does.
_kept: list[Any] = []


def link(code: bytes, symbols: list[str]) -> dict[str, int]:
    """The address of each symbol, or 0."""
    addresses = _link_directly(code) or _link_with_llvm(code, symbols)
    return {symbol: addresses.get(symbol, 0) for symbol in symbols}


def _link_directly(code: bytes) -> dict[str, int] | None:
    if not code.startswith(ELF_START) or struct.unpack_from("<H", code, 18) != (X86_64,):
        return None
    (table,), (count,) = struct.unpack_from("<Q", code, 40), struct.unpack_from("<H", code, 60)
    sections = list(SECTION.iter_unpack(code[table : table + count * SECTION.size]))
    contents = [code[offset : offset + size] for _, _, _, _, offset, size, *_ in sections]
    image, places = bytearray(), {}
    for index, (_, kind, flags, *_) in enumerate(sections):
        if kind == PROGRAM and flags & LOADED:
            image += bytes(-len(image) % ALIGNMENT)
            places[index] = len(image)
            image += contents[index]
    memory, library = mmap.mmap(-1, len(image), mmap.MAP_PRIVATE), ctypes.CDLL(None)
    base, symbols = ctypes.addressof(ctypes.c_char.from_buffer(memory)), []
    symbol_table = [kind for _, kind, *_ in sections].index(SYMBOLS)
    names = contents[sections[symbol_table][6]]
    for name_at, _, _, section, value, _ in SYMBOL.iter_unpack(contents[symbol_table]):
        name = names[name_at : names.index(0, name_at)].decode()
        foreign = ctypes.cast(getattr(library, name, 0), ctypes.c_void_p).value if name and not section else 0
        symbols.append((name, base + places[section] + value if section in places else foreign or 0))
    for (_, kind, _, _, _, _, _, target, _, _), content in zip(sections, contents, strict=True):
        for offset, how, symbol, addend in RELOCATION.iter_unpack(content * (kind == RELOCATIONS and target in places)):
            if how != ABSOLUTE_ADDRESS or not symbols[symbol][1]:
                return None
            struct.pack_into("<Q", image, places[target] + offset, symbols[symbol][1] + addend)
    memory[:] = image
    if library.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(image)), mmap.PROT_READ | mmap.PROT_EXEC):
        return None
    _kept.append(memory)
    return dict(symbols)


def _link_with_llvm(code: bytes, symbols: list[str]) -> dict[str, int]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _kept.append(engine)
    return {symbol: engine.get_function_address(symbol) for symbol in symbols}
