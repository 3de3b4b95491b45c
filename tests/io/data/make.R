# Writes the R files that the tests read. Run it in this folder: Rscript make.R
values <- rbind(c(0.5, 1.25, 1.5, 1.125, 0.25), c(0.25, 1.5, 1.75, 1, 0.5), c(0.125, 1, 2, 1.5, 0.75))
grid <- c(-0.5, 0, 0.25, 0.5, 1)
dimnames(values) <- list(c("Z\u00fcrich", "S\u00e3o Paulo", "Oslo"), grid)
frame <- data.frame(name = factor(rownames(values)), values, row.names = NULL)
curves <- fda.usc::fdata(values, grid, c(-1, 2), list(main = "Gauges", xlab = "strain", ylab = "f"))

saveRDS(values, "matrix.rds")
saveRDS(frame, "frame.rds", compress = "xz")
saveRDS(curves, "fdata.rds")
saveRDS(unname(values), "bare.rds", compress = FALSE)
note <- "not a table"
save(frame, note, grid, file = "one.rda", compress = "bzip2", version = 2)
study <- list(curves = curves, model = y ~ x)
save(values, study, file = "several.rda")

readings <- data.frame(
  time = as.POSIXct("2024-03-30 23:30", tz = "Europe/Paris") + 3600 * c(0, 1, 24, NA),
  day = as.Date("2024-03-30") + c(0, 1, 2, NA),
  site = factor(c("b", NA, "a", "b")),
  note = c("x", NA, "y", "z"),
  run = c(10L, 9L, NA, 10L),
  checked = c(TRUE, NA, FALSE, TRUE),
  value = c(1.5, NA, -2, 4)
)
class(readings) <- c("tbl_df", "tbl", "data.frame")
saveRDS(readings, "readings.rds")
saveRDS(data.frame(time = .POSIXct(3600), value = 1), "zoneless.rds")

# R stores 4:1 as a start, a length and a step.
falling <- structure(
  list(data = rbind(1:4, c(1, 1, 1, 1)), argvals = 4:1, rangeval = c(1, 4)), class = "fdata"
)
countdown <- data.frame(run = 2:1, value = -1:-2)
save(falling, countdown, file = "sequences.rda")

setClass("Histograms", representation(counts = "matrix"))
blood <- new("Histograms", counts = values)
ages <- data.frame(group = c("young", "old"), size = c(3, 4))
save(blood, ages, file = "s4_and_other.rda")
save(blood, values, file = "s4_and_matrix.rda")
saveRDS(blood, "s4.rds")

clocks <- data.frame(day = as.Date("2024-01-01"), value = c(1.5, 2.5))
clocks$hms <- structure(c(600, 1230), units = "secs", class = c("hms", "difftime"))
clocks$minutes <- as.difftime(c(10, 20.5), units = "mins")
saveRDS(clocks, "clocks.rds")
