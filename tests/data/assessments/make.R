# Writes the R files beside it, with base R alone. Every value is invented.
# The objects have the slots and members that FLCore, stockassessment and wham give theirs.
years <- 2001:2010
ages <- 1:3
by_age <- function(values) matrix(values, 3, 10)
fishing <- by_age(c(0.1, 0.4, 0.4))
weight <- by_age(c(0.5, 1, 2))
mature <- by_age(c(0, 0.5, 1))
numbers <- rbind(1000 * c(10, 12, 9, 14, 13, 8, 11, 15, 7, 16), 4000, 3000)
for (i in 2:10) {
  left <- numbers[, i - 1] * exp(-fishing[, 1] - 0.2)
  numbers[2:3, i] <- c(left[1], left[2] + left[3])
}
caught <- numbers * fishing / (fishing + 0.2) * (1 - exp(-fishing - 0.2))
catch <- colSums(caught * 1.5 * weight)
landed <- by_age(c(0.2, 0.8, 1))
landed_weight <- 1.5 * weight / (landed + (1 - landed) / 2)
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
stock <- function(units = "f", iter = 1, age = ages, mat = mature, m.spwn = 0.5, plus = max(age),
                  total = catch, name = "cod") {
  at_age <- function(values, ...) quant(values, age, ...)
  make("FLStock", name = name, desc = "",
    stock.n = at_age(numbers, iter = iter), harvest = at_age(fishing, units = units), m = at_age(0.2),
    mat = at_age(mat), stock.wt = at_age(weight), catch.wt = at_age(1.5 * weight),
    m.spwn = at_age(m.spwn), harvest.spwn = at_age(0.25), catch = quant(total, "all"),
    catch.n = at_age(NA_real_), landings.n = at_age(caught * landed),
    discards.n = at_age(caught * (1 - landed)), landings.wt = at_age(landed_weight),
    range = c(min = min(age), max = max(age), plusgroup = plus))
}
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
saveRDS(file = "flr_stocks.rds", list(
  no_plus = stock(plus = NA), mature_age_0 = stock(age = 0:2, mat = c(0.1, 0.5, 1)),
  observed_catch = stock(total = catch * ifelse(years == 2004, 1.05, 1)),
  forecast = stock(total = ifelse(years > 2008, NA, catch)), ring_0 = stock(age = 0:2, m.spwn = 0.67),
  ring_1 = stock(m.spwn = 0.75, name = "her.27.invented"), late = stock(m.spwn = 0.75)))

aux <- rbind(cbind(rep(years, each = 3), 1L, ages), cbind(rep(years, each = 3), 2L, ages), cbind(years, 3L, -1L))
reported <- function(ssb, total = catch) setNames(
  log(c(ssb, total[-10], colSums(caught * landed * landed_weight)[-10])),
  rep(c("logssb", "logCatch", "logLand"), c(10, 9, 9)))
data <- list(
  years = years, aux = aux, logobs = c(rep(1, 30), log(numbers / 100), rep(1, 10)),
  weight = c(rep(NA, 30), rep(0.09, 30), rep(NA, 10)), fleetTypes = c(0L, 2L, 3L),
  sampleTimes = c(0, 0.625, 0), maxAgePerFleet = c(3L, 3L, -1L), natMor = t(by_age(0.2)),
  propMat = t(mature), stockMeanWeight = t(weight), catchMeanWeight = array(1.5 * t(weight)[-10, ], c(9, 3, 1)),
  landFrac = t(landed)[-10, ], landMeanWeight = t(landed_weight)[-10, ],
  propM = t(by_age(0.5)), propF = array(0.25, c(10, 3, 1)))
attr(data, "fleetNames") <- c("Catch", "Trawl", "Eggs")
objective <- local({
  held <- as.raw(1:4)
  function(x, ...) for (i in seq_along(x)) if (x[i] > 0) x[i] <- sum(function(y) y + 1, held)
})
fit <- structure(class = "sam", list(
  obj = list(fn = compiler::cmpfun(objective), sum = sum, home = asNamespace("stats"), pointer = new("externalptr")),
  sdrep = list(value = reported(ssb)), pl = list(logN = log(numbers), logF = log(fishing[1:2, ])), data = data,
  conf = list(minAge = 1L, maxAge = 3L, maxAgePlusGroup = c(1L, 1L, 0L), keyLogFsta = rbind(c(0, 1, 1), -1, -1),
    stockRecruitmentModelCode = 0L, fixVarToWeight = 1L)))
saveRDS(fit, "sam.rds")

changed <- function(...) modifyList(fit, list(obj = NULL, ...))
from_age_0 <- function(mat, m_spwn) changed(
  conf = list(minAge = 0L, maxAge = 2L),
  data = list(aux = sweep(aux, 2, c(0, 0, 1)), propMat = t(by_age(mat)), propM = t(by_age(m_spwn))),
  sdrep = list(value = reported(colSums(numbers * exp(-0.25 * fishing - m_spwn * 0.2) * weight * mat))))
# One fleet has a quarter of the F, all of it before spawning, and heavier fish.
by_fleet <- function(first, second) array(c(first, second), c(10, 3, 2))
two_fleets <- changed(
  pl = list(logF = log(rbind(fishing[1:2, ] / 4, fishing[1:2, ] * 3 / 4))),
  conf = list(keyLogFsta = rbind(c(0, 1, 1), c(2, 3, 3), -1)),
  data = list(fleetTypes = c(0L, 0L, 3L), propF = by_fleet(rep(1, 30), rep(0, 30)),
    catchMeanWeight = by_fleet(2.4 * t(weight), 1.2 * t(weight))))
saveRDS(file = "sam_fits.rds", list(
  two_fleets = two_fleets, all_landed = changed(data = list(landFrac = matrix(0, 0, 3))),
  no_plus = changed(conf = list(maxAgePlusGroup = c(0L, 0L, 0L))),
  hockey_stick = changed(conf = list(stockRecruitmentModelCode = 61L)),
  autoregressive = changed(conf = list(stockRecruitmentModelCode = 62L)),
  unseen = changed(data = list(logobs = ifelse(aux[, 1] == 2010, NA, data$logobs))),
  other_catch = changed(sdrep = list(value = reported(ssb, 1.03 * catch))),
  ring_0 = from_age_0(c(0, 0.5, 1), 0.67), mature_age_0 = from_age_0(c(0.1, 0.5, 1), 0.5)))
# Log numbers have SDs of 0.4, 0.2 and 0.2, the two log F of 0.3, and all are independent.
saveRDS(file = "sam_errors.rds", changed(
  conf = list(fbarRange = c(2L, 3L)), sdrep = list(covY = diag(c(0.4, 0.2, 0.2, 0.3, 0.3)^2))))

# WHAM has one time of spawning, two fleets with half of the F each, and one projected year.
longer <- function(values) rbind(t(values), values[, 10])
halfway <- colSums(numbers * exp(-0.5 * (fishing + 0.2)) * weight * mature)
errors <- setNames(rep(c(0.15, 0.4, 0.1, 0.1, 0.2, 0.2), each = 11), rep(
  c("log_SSB", "log_NAA_rep", "log_Fbar", "log_F_tot"), c(11, 33, 11, 11)))
by_row <- function(...) aperm(simplify2array(list(...)), c(3, 1, 2))
first <- list(wham_version = "1.0.9", years = years, sdrep = list(value = 0 * errors, sd = unname(errors)),
  rep = list(NAA = longer(numbers), MAA = longer(by_age(0.2)), SSB = c(halfway, 1),
    FAA = aperm(by_row(longer(fishing) / 2, longer(fishing) / 2), c(2, 1, 3)),
    pred_catch = cbind(c(catch, 1) / 3, 2 * c(catch, 1) / 3)),
  input = list(data = list(
    mature = t(mature), fracyr_SSB = rep(0.5, 10), waa = by_row(t(weight), 2 * t(weight)),
    waa_pointer_fleets = 1:2, waa_pointer_ssb = 1, recruit_model = 2, units_indices = c(2, 1),
    units_index_paa = c(2, 2), use_indices = matrix(1, 10, 2), use_index_paa = matrix(1, 10, 2),
    agg_indices = cbind(colSums(numbers) / 100, 1), agg_index_sigma = matrix(0.3, 10, 2),
    index_paa = by_row(prop.table(t(numbers), 1), t(mature)), fracyr_indices = matrix(0.625, 10, 2))))
by_stock <- function(values) array(values, c(1, 1, dim(values)))
second <- modifyList(first[names(first) != "sdrep"], list(
  wham_version = "2.0.0", sdrep = cbind(Estimate = 0 * errors, `Std. Error` = errors),
  rep = list(NAA = by_stock(first$rep$NAA), MAA = by_stock(first$rep$MAA),
    SSB = cbind(first$rep$SSB), FAA = aperm(first$rep$FAA, c(2, 1, 3))),
  input = list(data = list(n_stocks = 1, n_regions = 1, fracyr_seasons = c(0.25, 0.75),
    spawn_seasons = 2, index_seasons = c(2, 1), fracyr_SSB = matrix(0.25, 10, 1),
    fracyr_indices = matrix(0.375, 10, 2), mature = by_row(t(mature))))))
saveRDS(file = "wham.rds", list(first = first, second = second,
  two_stocks = modifyList(second, list(input = list(data = list(n_stocks = 2))))))
