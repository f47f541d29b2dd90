# R's tables of the potential of described.py, which also tells the form of cases.txt.

x <- seq(-6, 6, 0.5)
y <- seq(5, -5, -0.5)
V <- outer(x, y, function(x, y) 4 * (x - 1)^2 + 8 * (y + 0.5)^2)
case <- function(name, keys = "", outcome = "") {
  cat(name, "|", keys, "|", outcome, "\n", file = "cases.txt", append = TRUE)
  name
}

bare <- "axes = 'x-y', E"
write.csv(V, case("bare.csv", bare))
write.csv(V, case("no-rows.csv", bare), row.names = FALSE)
write.csv2(V, case("bare-2.csv", bare), fileEncoding = "UTF-16LE", eol = "\r\n")
write.table(V, case("bare.txt", bare))
write.table(data.frame(V), case("frame.txt", bare), sep = "\t", quote = FALSE)
write.csv(read.csv("bare.csv"), case("again.csv", bare), row.names = FALSE)

named <- V
dimnames(named) <- list(x, y)
write.csv(named, case("named.csv", "axes = 'xy'"))
write.csv2(named, case("named-2.csv", "axes = 'xy'"), fileEncoding = "latin1")
write.table(named, case("named.txt", "axes = 'xy'"))
write.csv(data.frame(named), case("mangled.csv", "axes = 'xy'"))
rownames(named) <- paste0("line", seq_along(x))
write.csv(named, case("words.csv", "axes = 'xy', E"))

long <- expand.grid(y = y, x = x)
long$V <- as.vector(t(V))
write.csv(long, case("long.csv"))
write.csv2(long[order(long$V), ], case("sorted.csv"))
write.table(long, case("long.txt"))
write.csv(read.csv("long.csv"), case("long-again.csv"))
saveRDS(V, case("V.rds", bare, "!use write.csv"))
