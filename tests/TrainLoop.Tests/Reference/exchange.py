"""The PyTorch side of the exchange tests, written from the safetensors specification alone.

usage: exchange.py OURS THEIRS
Checks the tensors and the checksum in OURS, and writes the same tensors, in reverse, to THEIRS.
"""
import ctypes
import hashlib
import json
import struct
import sys

import torch

TYPES = {
    "F64": torch.float64, "F32": torch.float32, "F16": torch.float16, "BF16": torch.bfloat16, "I64": torch.int64, "I32": torch.int32,
    "I16": torch.int16, "I8": torch.int8, "U8": torch.uint8, "BOOL": torch.bool, "C64": torch.complex64,
}
VALUES = torch.tensor([[0, 1, 2], [3, 100, 0]])

content = open(sys.argv[1], "rb").read()
(length,) = struct.unpack("<Q", content[:8])
header, data = json.loads(content[8:8 + length]), content[8 + length:]
stated = header.pop("__metadata__")["trainloop.sha256"].encode()
assert hashlib.sha256(content.replace(stated, b"0" * 64, 1)).hexdigest().encode() == stated
assert length % 8 == 0 and sorted(header) == sorted(TYPES)
for name, entry in header.items():
    begin, end = entry["data_offsets"]
    found = torch.frombuffer(bytearray(data[begin:end]), dtype=TYPES[entry["dtype"]]).reshape(entry["shape"])
    assert begin % found.element_size() == 0 and entry["dtype"] == name and torch.equal(found, VALUES.to(TYPES[name])), name

header, data = {}, b""
for name, dtype in sorted(TYPES.items()):
    tensor = VALUES.flip(0, 1).to(dtype).contiguous()
    raw = ctypes.string_at(tensor.data_ptr(), tensor.numel() * tensor.element_size())
    header[name] = {"dtype": name, "shape": list(tensor.shape), "data_offsets": [len(data), len(data) + len(raw)]}
    data += raw
text = json.dumps(header).encode()
open(sys.argv[2], "wb").write(struct.pack("<Q", len(text)) + text + data)
