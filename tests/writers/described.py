"""Writes files that say something of their array, and lists in `cases.txt` how each is to be read.

All hold V = 4 (x - 1)^2 + 8 (y + 1/2)^2 on [-6, 6] x [-5, 5]. A case is a line `FILE | KEYS | OUTCOME`. The outcome is
empty, or words of a warning, or `!` and words of a refusal. `E` among the keys stands for the extent.
With the argument `libraries` it writes those of pandas, xarray and tifffile.
"""

import sys
from pathlib import Path

import h5py
import numpy as np
from PIL import Image
from scipy.io import savemat

x, y = np.linspace(-6, 6, 25), np.linspace(-5, 5, 21)
X, Y = np.meshgrid(x, y, indexing="ij")
V = 4 * (X - 1) ** 2 + 8 * (Y + 0.5) ** 2
cases: list[str] = []


def case(name, keys="", outcome=""):
    cases.append(f"{name} | {keys} | {outcome}\n")
    return name


def text(name, values, keys="", outcome="", **options):
    np.savetxt(case(name, keys, outcome), values, fmt="%g", **options)


def plain_tables():
    yxv = np.c_[Y.flat, X.flat, V.flat]
    for number, (header, outcome) in enumerate(
        [
            ("y x V", ""),
            ("y, x, V", ""),
            ("columns: y x V(x, y)", ""),
            ("A trap in x and y\nypos xpos depth\nmade today", ""),
            ("1:y 2:x 3:V", ""),
            ("y [a_ho] x [a_ho] V [hbar omega]", ""),
            ("y / um\tx / um\tV / nK", "its x is in um, but the problem has no [physical]"),
            ("stageY stageX signal", ""),
            ("y x V\nx y plane", "!in two ways"),
            ("column 1: y\ncolumn 2: x\ncolumn 3: V", "!axes"),
            ("V(y, x) as it was measured", "!axes"),
        ]
    ):
        text(f"heads-{number}.txt", yxv, "", outcome, header=header)
    bare = {"delimiter": ",", "comments": ""}
    text("units.csv", yxv, "", "its values are in nK", header="y,x,V\num,um,nK", **bare)
    text("long.csv", yxv, "axes = 'yx'", header="pos_y,pos_x,V", **bare)
    case("long.csv", "axes = 'xy'", "`axes` has no effect")
    case("long.csv", "dataset = 'W'", "`dataset` has no effect")
    case("long.csv", "axes = '-yx'", "!leave the minus out")
    text("unnamed.csv", yxv, "axes = 'yx'", header="a,b,V", **bare)
    text("xyz.csv", yxv[:, [1, 0, 2]], header="x,y,z", **bare)
    case("xyz.csv", "axes = 'yx'", "!contradicts the file")
    for number, prose in enumerate(["y varies fastest", "potential x y", "z = 0"]):
        text(f"prose-{number}.txt", yxv[:, [1, 0, 2]], "axes = 'xy'", header=prose)
    text("partly.csv", yxv, header="y,b,V", **bare)
    text("variables.csv", yxv, "axes = 'yx'", header="Var1,Var2,Var3", **bare)
    np.save(case("list.npy", "axes = 'yx'"), yxv)
    text("series.csv", np.r_[0, V[:, 0]], "extent = [-6, 6]", "!the head that pandas writes")
    text("guessed.csv", yxv[:, [1, 0, 2]], "", "columns do not name all axes", header="a,b,V", **bare)
    text("plane.csv", np.c_[X.flat, 0 * V.ravel(), Y.flat, V.flat], "", "`z` was taken as y", header="x,y,z,V", **bare)
    text("two.csv", np.c_[yxv, np.sqrt(V).flat], "dataset = 'V'", header="y,x,V,error", **bare)
    case("two.csv", "", "!name its `dataset`: one of V, error")
    text("two.txt", np.c_[yxv, V.flat], "axes = 'xy', E", "!like a list of samples")
    text("flat.txt", [X.ravel(), Y.ravel(), V.ravel()])

    text("top.txt", np.r_[[y], V], "axes = 'xy', E", '!write coordinates = "top"')
    case("top.txt", "axes = 'xy', E, coordinates = 'top'")
    text("left.txt", np.c_[x, V][::-1], "axes = 'xy', E", '!write coordinates = "left"')
    case("left.txt", "axes = 'xy', E, coordinates = 'left'")
    text("counted.txt", np.c_[range(25), V], "axes = 'xy', E", '!write coordinates = "left"')
    text("right.txt", np.c_[V, x], "axes = 'xy', E", "!last column")
    both = np.r_[[[0, *y]], np.c_[x, V]]
    text("both.txt", both, "axes = 'xy', E", '!write coordinates = "both"')
    case("both.txt", "axes = 'xy', coordinates = 'both'")
    text("row.csv", np.c_[range(25), V], "axes = 'xy', E", header="row," + ",".join(f"c{j}" for j in range(21)), **bare)
    text("labels.csv", np.c_[x, V][::-1], header="x," + ",".join(f"y={at}" for at in y), **bare)
    text("corner.csv", np.c_[y, V.T], header="y\\x," + ",".join(map(str, x)), **bare)
    text("lists.txt", V[:, ::-1], header=f"x: {' '.join(map(str, x))}\ny: {' '.join(map(str, y[::-1]))}")
    text("footer.txt", V[:, ::-1], "axes = 'xy', E", footer=f"y: {' '.join(map(str, y[::-1]))}")
    text("nan.txt", np.r_[[[np.nan, *y]], np.c_[x, V]], "axes = 'xy'")
    text("top-x.csv", np.c_[y, V.T], "axes = 'yx'", "corner", header="x," + ",".join(map(str, x)), **bare)
    again = ",Unnamed: 0," + ",".join(map(str, range(21)))
    text("again.csv", np.c_[range(25), range(25), V], "axes = 'xy', E", header=again, **bare)
    text("stacked.txt", np.r_[X, Y, V], "axes = 'xy', E", "!two grids of coordinates")
    Path(case("blocks.txt", "axes = 'xy', E", "!blocks of 2 rows")).write_text("1 5 2\n4 3 7\n\n1 6 2\n3 3 8\n")


def collections():
    np.savez(case("falling.npz"), x=x, y=y[::-1], V=V[:, ::-1])
    for keys in ["axes = 'xy', E", "axes = 'x-y', E", "axes = 'x-y', E, coordinates = 'none'"]:
        case("falling.npz", keys)
    case("falling.npz", "axes = 'yx'", "!contradicts the file")
    case("falling.npz", "extent = [[-6, 6], [-5, 4.5]]", "!differs from the file's own coordinates")
    np.savez(case("metres.npz", "E", "another unit"), x=x * 1e-6, y=y * 1e-6, V=V)
    np.savez(case("square.npz", "", "!axes"), x=x, y=x, V=np.ones((25, 25)))
    np.savez(case("uneven.npz", "axes = 'xy', E", "!`x` is not evenly spaced"), x=x**3, y=y, V=V)
    np.savez(case("edges.npz", "axes = 'xy', E", "`x` was not used"), x=np.arange(26), V=V)
    np.savez(case("unnamed.npz", "axes = 'xy', E, dataset = 'arr_2'", "`arr_1` runs from -5 to 5"), x, y, V)
    np.savez(case("spacing.npz", "axes = 'xy', E", "`dx` is 0.48, but 0.5 was used"), V=V, dx=12 / 25)
    np.save(case("single.npy", "axes = 'xy', E, dataset = 'V'", "`dataset` has no effect"), V)
    np.savez(case("spare.npz", "", "`z` was not taken"), x=x, y=y, z=0 * x, V=V, dz=np.nan)
    np.savez(case("sparse.npz", "axes = 'xy'", "!contradicts"), x=x[None, :], y=x[:, None], V=np.ones((25, 25)))
    savemat(case("struct.mat", "axes = 'xy', E", "`grid` may hold coordinates"), {"V": V, "grid": {"x": x, "y": y}})
    with h5py.File(case("runs.h5", "dataset = 'two/V', axes = 'xy', E"), "w") as file:
        file.update({"one/x": x, "one/y": y[::-1], "one/V": V[:, ::-1], "two/V": V})
    with h5py.File(case("attributes.h5"), "w") as file:
        file.create_dataset("V", data=V.T[::-1]).attrs.update(x=x, axes="y:x")
        file.attrs["y"] = y[::-1]
    savemat(case("meshgrid.mat"), {"X": X.T, "Y": Y.T[::-1], "V": V.T[::-1], "x": x, "n": 3})
    with h5py.File(case("groups.h5"), "w") as file:
        file.update({"grid/x": x, "grid/y": y[::-1], "trap/V": V.T[::-1]})
    with h5py.File(case("scales.h5"), "w") as file:
        file.update({"first": y[::-1], "second": x, "V": V.T[::-1]})
        for dimension, scale, label in zip(file["V"].dims, ["first", "second"], "yx"):
            file[scale].make_scale()
            dimension.attach_scale(file[scale])
            dimension.label = label


def stored_for(orientation, picture):
    """The pixels that a viewer shows as `picture`, by the table of TIFF 6.0."""
    turned = picture.T if orientation > 4 else picture
    return turned[:: -1 if orientation in (3, 4, 6, 7) else 1, :: -1 if orientation in (2, 3, 7, 8) else 1]


def images():
    for orientation in range(2, 9):
        image, exif = Image.fromarray(stored_for(orientation, V.T.astype("u2")).copy()), Image.Exif()
        exif[274] = orientation
        image.save(case(f"turned-{orientation}.tif", "axes = 'yx', E", "Orientation"), tiffinfo={274: orientation})
        image.save(case(f"turned-{orientation}.png", "axes = 'yx', E", "Orientation"), exif=exif)


def libraries():
    import pandas as pd
    import tifffile
    import xarray as xr

    frame = pd.DataFrame(V.T, index=pd.Index(y, name="y"), columns=pd.Index(x, name="x"))[::-1]
    long = frame.stack().rename("V").reset_index().sample(frac=1, random_state=1)
    styles: dict[str, dict] = {
        "": {},
        "german": {"sep": ";", "decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"},
        "wide": {"sep": "\t", "encoding": "utf-16"},
        "blank": {"sep": " ", "encoding": "utf-8-sig", "lineterminator": "\r"},
        "quoted": {"quoting": 1},
    }
    for style, options in styles.items():
        frame.to_csv(case(f"frame-{style}.csv", "", "corner was taken"), **options)
        frame.rename_axis(index=None).to_csv(case(f"nameless-{style}.csv", "axes = 'yx'"), **options)
        frame.to_csv(case(f"heads-{style}.csv", "axes = '-yx', E, coordinates = 'top'"), index=False, **options)
        pd.DataFrame(V).to_csv(case(f"bare-{style}.csv", "axes = 'xy', E"), **options)
        long.to_csv(case(f"long-{style}.csv"), **options)
        with_unit = long.rename(columns={"x": "x (µm)"})
        with_unit.to_csv(case(f"units-{style}.csv", "", "x is in µm"), index=False, **options)
    pd.DataFrame(V).to_csv(case("counted.csv", "axes = 'xy', E", '!coordinates = "top"'), index=False)
    Path(case("printed.txt")).write_text(frame.to_string())
    Path(case("printed-long.txt")).write_text(long.to_string())

    array = xr.DataArray(V.T[::-1], {"y": y[::-1], "x": x}, ["y", "x"], name="V")
    array.to_netcdf(case("falling.nc"))
    case("falling.nc", "axes = 'yx', E")
    case("falling.nc", "axes = 'xy'", "!contradicts the file")
    array.expand_dims(time=[3.0]).to_netcdf(case("one-time.nc"))
    array.to_netcdf(case("packed.nc"), encoding={"V": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}})
    array.rename(y="z").to_netcdf(case("upright.nc", "", "`z` was taken as y"))
    array.rename(x="east", y="north").to_netcdf(case("compass.nc", "axes = 'yx'"))
    array.assign_attrs(units="kHz").to_netcdf(case("units.nc", "", "values are in kHz"))
    xr.DataArray(V.T, dims=["y", "x"]).to_netcdf(case("dimensions.nc", "E"))
    array.rename("z").to_netcdf(case("height.nc"))
    square = xr.DataArray(np.ones((25, 25)), {"x": ("i", x), "y": ("j", x)}, ["j", "i"])
    square.to_netcdf(case("auxiliary.nc", "axes = 'xy'", "!contradicts the file"))
    array.to_dataframe().to_csv(case("xarray.csv"))

    for kind in ["u2", "i4", "i8", "f4", "f8"]:
        tifffile.imwrite(case(f"{kind}.tif", "axes = 'xy', E"), V.astype(kind), byteorder=">", compression="zlib")
    tifffile.imwrite(case("white.tif", "axes = 'xy', E", "white is 0"), V.astype("u2"), photometric="miniswhite")
    tifffile.imwrite(case("tiles.tif", "axes = 'xy', E"), V.astype("u2"), tile=(16, 16))
    tifffile.imwrite("mask.tif", V > 100)
    np.save("mask.npy", V > 100)


for write in [libraries] if "libraries" in sys.argv else [plain_tables, collections, images]:
    write()
Path("cases.txt").write_text("".join(cases))
