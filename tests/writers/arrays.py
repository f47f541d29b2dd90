"""Writes arrays into the current folder as people save them, by the libraries that they use.

`plane.*` hold one potential of whole numbers on 41 x 29 samples, `line.*` hold x^2/2, and `bad.*` cannot be read.
"""

import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
from PIL import Image
from scipy.io import netcdf_file, savemat
from scipy.sparse import csc_matrix


def hdf5(name, values, attributes=None, **options):
    with h5py.File(name, "w") as file:
        file.create_dataset("V", data=values, **options).attrs.update(attributes or {})


def netcdf(name, values, attributes):
    with h5py.File(name, "w") as file:
        file.create_dataset("V", data=values).attrs.update(attributes)
        for index, length in enumerate(values.shape):
            file.create_dataset("xy"[index], data=np.arange(length)).make_scale()
            file["V"].dims[index].attach_scale(file["xy"[index]])


def matlab73(name, values, spacing):
    with h5py.File(name, "w", userblock_size=512) as file:
        file.create_dataset("V", data=values.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")
        file["dx"] = [[spacing]]
        file["#refs#/a"] = np.zeros(2)
    with open(name, "r+b") as start:
        start.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


i, j = np.meshgrid(np.arange(41), np.arange(29), indexing="ij")
plane = 2 * (i - 22) ** 2 + 3 * (j - 12) ** 2 + (i - 22) * (j - 12)
x, y = i / 4 - 5, j / 4 - 3
np.save("plane.npy", plane.astype(float))
np.savez("plane.npz", V=plane)
np.savez_compressed("plane.many.npz", x=x, V=np.asfortranarray(plane, "f4"))
np.savetxt("plane.txt", plane, header="made by NumPy")
np.savetxt("plane.csv", plane, fmt="%d", delimiter=",")
np.savetxt("plane.rows.csv", np.c_[x.T.flat, y.T.flat, plane.T.flat], delimiter=",", header="x,y,V", comments="")
hdf5("plane.lzf.h5", plane.astype(float), compression="lzf", shuffle=True)
netcdf("plane.nc", (2 * plane - 100).astype("i2"), {"scale_factor": [0.5], "add_offset": [50.0], "_FillValue": [-999]})
savemat("plane.mat", {"note": "a trap", "dx": 0.25, "V": plane.astype(float)})
savemat("plane.packed.mat", {"x": x, "V": plane.astype("u2")}, do_compression=True)
matlab73("plane.73.mat", plane.astype(float), 0.25)
Image.fromarray(plane.T.astype("u2")).save("plane.png")
Image.fromarray(plane.T[::-1].astype("u2")).save("plane.tif", compression="tiff_lzw")
Image.fromarray(plane.T.astype("f4")).save("plane.real.tif")

mask = plane > 300
hdf5("mask.h5", mask.T)
np.save("mask.npy", mask.T)
savemat("mask.mat", {"mask": mask.T})
for ending in ["png", "tif"]:
    Image.fromarray(mask.T).save(f"mask.1.{ending}")
    for mode in ["L", "RGB"]:
        Image.fromarray(mask.T.astype("u1")).convert(mode).save(f"mask.{mode}.{ending}")
Image.fromarray(mask.T.astype("u1")).convert("P").save("mask.P.png")

line = np.linspace(-10, 10, 101) ** 2 / 2
np.savetxt("line.csv", line)
np.savez("line.npz", line)
hdf5("line.lzf.h5", line, compression="lzf")
netcdf("line.nc", np.round(line / 0.005).astype("i2"), {"scale_factor": [0.005]})
savemat("line.mat", {"V": line})
matlab73("line.73.mat", line[None, :], 0.2)

netcdf("bad.fill.nc", np.array([[1, 2], [-999, 4]], "i2"), {"_FillValue": [-999]})
with netcdf_file("bad.classic.nc", "w") as classic:
    classic.createDimension("x", 2)
with h5py.File("bad.zstd.h5", "w") as packed:
    dataset = packed.create_dataset("V", (4,), "f8", compression=32015, allow_unknown_filter=True)
    dataset.id.write_direct_chunk((0,), b"(\xb5/\xfd")
# HDF5 2.0 describes where the values lie in a message of version 5, which older ones refuse. None knows version 99.
hdf5("bad.newer.h5", line)
layout = b"\x08\x00\x18\x00\x00\x00\x00\x00"
older = Path("bad.newer.h5").read_bytes().replace(b"\x08\x00\x18\x00\x01\x00\x00\x00", layout)
Path("bad.newer.h5").write_bytes(older.replace(layout + b"\x03", layout + bytes([99])))
savemat("bad.complex.mat", {"V": 1j * plane})
savemat("bad.sparse.mat", {"V": csc_matrix(plane)})
savemat("bad.struct.mat", {"trap": {"V": plane}})
Image.new("RGB", (4, 4), "red").save("bad.colour.png")
Image.new("LA", (4, 4)).save("bad.clear.png")
Image.new("L", (4, 4)).save("bad.jpg")
Image.new("L", (4, 4)).save("bad.bmp")
Image.new("L", (4, 4)).save("bad.stack.tif", save_all=True, append_images=[Image.new("L", (4, 4))])
with zipfile.ZipFile("bad.xlsx", "w") as workbook:
    workbook.writestr("xl/workbook.xml", "")

# Small files that would unpack to 10^10 values.
with h5py.File("bad.huge.h5", "w") as huge:
    huge.create_dataset("V", (10**5, 10**5), "f8", compression="gzip")
with zipfile.ZipFile("bad.huge.npz", "w", zipfile.ZIP_DEFLATED) as archive, archive.open("V.npy", "w") as member:
    np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)})
header = b"IHDR" + struct.pack(">IIBBBBB", 10**5, 10**5, 8, 0, 0, 0, 0)
image = Path("mask.L.png").read_bytes()
Path("bad.huge.png").write_bytes(image[:12] + header + struct.pack(">I", zlib.crc32(header)) + image[33:])
