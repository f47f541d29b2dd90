% Octave's files of the potential of described.py, which also tells the form of cases.txt.

1;
function name = listed(name, keys = "", outcome = "")
  file = fopen("cases.txt", "a");
  fprintf(file, "%s | %s | %s\n", name, keys, outcome);
  fclose(file);
end

x = -6:0.5:6;
y = 5:-0.5:-5;
[X, Y] = meshgrid(x, y);
V = 4 * (X - 1) .^ 2 + 8 * (Y + 0.5) .^ 2;
whole = int16(V);
note = "a trap";
trap = struct("V", V, "x", x, "y", y);
wave = 1i * V;
bare = "axes = '-yx', E";

save(listed("grids.mat"), "X", "Y", "V", "note");
save(listed("ranges.mat"), "x", "y", "V");
save(listed("alone.mat", bare), "V");
save(listed("whole.mat"), "whole", "x", "y");
list = [X(:), Y(:), V(:)];
save(listed("list.mat", "", "columns do not name"), "list");
save(listed("struct.mat"), "trap");
save(listed("two.mat", "dataset = 'whole'"), "V", "whole", "X", "Y");
listed("two.mat", "", "!one of V, whole");
save(listed("complex.mat", bare, "!complex"), "wave");
save("-v7", listed("v7.mat"), "x", "y", "V");
save("-hdf5", listed("grids.h5"), "X", "Y", "V");
save("-binary", listed("binary.mat", bare, "!Octave's binary format"), "V");
save("-ascii", listed("ascii.txt", bare), "V");
save("-ascii", listed("stacked.txt", bare, "!two grids of coordinates"), "X", "Y", "V");
dlmwrite(listed("margins.csv", "axes = 'yx', coordinates = 'both'"), [0, x; y', V], "newline", "pc");
