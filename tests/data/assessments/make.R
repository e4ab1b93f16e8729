# Writes the R files beside it, with base R alone. Every value is invented.
# The objects have the slots and members that FLCore and stockassessment give theirs.
years <- 2001:2010
ages <- 1:3
numbers <- outer(c(1000, 400, 300), c(10, 12, 9, 14, 13, 8, 11, 15, 7, 16))
by_age <- function(values) matrix(values, 3, 10)
fishing <- by_age(c(0.1, 0.4, 0.4))
weight <- by_age(c(0.5, 1, 2))
mature <- by_age(c(0, 0.5, 1))
ssb <- colSums(numbers * exp(-0.25 * fishing - 0.5 * 0.2) * weight * mature)

setClass("FLQuant", contains = "array", representation(units = "character"))
quant <- function(values, age = ages, year = years, units = "NA", iter = 1) {
  names <- list(age = age, year = year, unit = "unique", season = "all", area = "unique", iter = 1:iter)
  new("FLQuant", array(values, lengths(names), lapply(names, as.character)), units = units)
}
make <- function(class, ...) {
  slots <- list(...)
  setClass(class, slots = setNames(rep("ANY", length(slots)), names(slots)))
  do.call(new, c(class, slots))
}
stock <- function(units = "f", iter = 1) make("FLStock",
  stock.n = quant(numbers, iter = iter), harvest = quant(fishing, units = units), m = quant(0.2),
  mat = quant(mature), stock.wt = quant(weight), catch.wt = quant(1.5 * weight),
  m.spwn = quant(0.5), harvest.spwn = quant(0.25), catch = quant(1, "all"),
  range = c(min = 1, max = 3, plusgroup = 3))
index <- function(name, type, age, values) make("FLIndex",
  name = name, type = type, index = quant(values, age), index.var = quant(NA_real_, age),
  range = c(min = 1, max = 2, plusgroup = NA, startf = 0.5, endf = 0.75))
setClass("FLIndices", contains = "list", representation(names = "character"))

cod <- stock()
trawl <- index("Trawl", "numbers", 1:2, numbers[1:2, ] / 100)
indices <- new("FLIndices", list(trawl, index("Eggs", "biomass", "all", 1)), names = c("Trawl", "Eggs"))
save(cod, indices, file = "flr.RData")
pairs <- make("FLSR", rec = quant(numbers[1, -1], 1, years[-1]), ssb = quant(ssb[-10], "all", years[-10]),
  covar = list(sst = quant(1:9, "all", years[-1])), model = rec ~ a * ssb)
others <- list(pairs = pairs, rates = stock("hr"), draws = stock(iter = 2), a4a = make("a4aFit", name = "x"))
saveRDS(others, "flr_others.rds", version = 2)

aux <- rbind(cbind(rep(years, each = 3), 1L, ages), cbind(rep(years, each = 3), 2L, ages), cbind(years, 3L, -1L))
value <- c(log(ssb), log(numbers[1, ]))
names(value) <- rep(c("logssb", "logR"), each = 10)
data <- list(
  years = years, aux = aux, logobs = c(rep(1, 30), log(numbers / 100), rep(1, 10)),
  weight = c(rep(NA, 30), rep(0.09, 30), rep(NA, 10)), fleetTypes = c(0L, 2L, 3L),
  sampleTimes = c(0, 0.625, 0), maxAgePerFleet = c(3L, 3L, -1L), natMor = t(by_age(0.2)),
  propMat = t(mature), stockMeanWeight = t(weight), catchMeanWeight = array(1.5 * t(weight)[-10, ], c(9, 3, 1)),
  propM = t(by_age(0.5)), propF = array(0.25, c(10, 3, 1)))
attr(data, "fleetNames") <- c("Catch", "Trawl", "Eggs")
objective <- local({
  held <- as.raw(1:4)
  function(x, ...) for (i in seq_along(x)) if (x[i] > 0) x[i] <- sum(function(y) y + 1, held)
})
fit <- structure(class = "sam", list(
  obj = list(fn = compiler::cmpfun(objective), sum = sum, home = asNamespace("stats"), pointer = new("externalptr")),
  sdrep = list(value = value), pl = list(logN = log(numbers), logF = log(fishing[1:2, ])), data = data,
  conf = list(minAge = 1L, maxAge = 3L, maxAgePlusGroup = c(1L, 1L, 0L), keyLogFsta = rbind(c(0, 1, 1), -1, -1),
    stockRecruitmentModelCode = 0L, fixVarToWeight = 1L)))
saveRDS(fit, "sam.rds")
saveRDS(list(wham_version = "1.0.9", rep = list(SSB = ssb)), "wham.rds")
