# RcppML's NMF on one thread: Rscript nmf.R FOLDER ROWS COLUMNS RANK [GOAL]. See rPeer in ../cases/nmf.ts.
# It runs with its defaults or, given a goal, for the fewest iterations that reach that mean loss.
suppressMessages({
  library(Matrix)
  library(RcppML)
})
setRcppMLthreads(1)
args <- commandArgs(trailingOnly = TRUE)
shape <- as.integer(args[2:3])
rank <- as.integer(args[4])
goal <- as.numeric(args[5])

read <- function(name) {
  path <- file.path(args[1], name)
  readBin(path, "double", file.size(path) / 8)
}
x <- if (file.exists(file.path(args[1], "rowPointers"))) {
  sparseMatrix(j = read("columnIndices"), p = read("rowPointers"), x = read("values"), dims = shape, index1 = FALSE)
} else {
  matrix(read("values"), shape[1], shape[2], byrow = TRUE)
}

# By the rule of medianTime in ../harness.ts.
medianTime <- function(run) {
  sample <- function(budget, least) {
    times <- c()
    while (length(times) < least || sum(times) < budget) {
      times <- c(times, 1000 * system.time(run(), gcFirst = FALSE)[["elapsed"]])
    }
    sort(times)
  }
  first <- sample(500, 1)[1]
  if (first > 10000) return(first)
  times <- sample(1500, 3)
  times[length(times) %/% 2 + 1]
}

meanLoss <- function(x, model) {
  w <- model$w %*% diag(model$d)
  total <- sum(x^2) - 2 * sum(w * (x %*% t(model$h))) + sum(crossprod(w) * tcrossprod(model$h))
  total / prod(shape)
}

measure <- function(x) {
  fit <- function(...) nmf(x, rank, seed = 1, verbose = FALSE, ...)
  run <- fit
  if (!is.na(goal)) {
    iterations <- Find(function(count) meanLoss(x, fit(maxit = count, tol = 0)) <= goal, 1:100)
    if (is.null(iterations)) stop("RcppML did not reach the goal")
    run <- function() fit(maxit = iterations, tol = 0)
  }
  model <- run()
  c(ms = medianTime(run), loss = meanLoss(x, model), iterations = model$iter)
}

# Its speed depends on which side of the table is the longer, so it gets the better of the two.
results <- list(measure(x), measure(t(x)))
cat(results[[which.min(sapply(results, `[[`, "ms"))]], "\n")
