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

fit <- function(x, ...) {
  seconds <- system.time(model <- nmf(x, rank, seed = 1, verbose = FALSE, ...))[["elapsed"]]
  w <- model$w %*% diag(model$d)
  total <- sum(x^2) - 2 * sum(w * (x %*% t(model$h))) + sum(crossprod(w) * tcrossprod(model$h))
  c(ms = 1000 * seconds, loss = total / prod(shape), iterations = model$iter)
}

fitToGoal <- function(x) {
  if (is.na(goal)) return(fit(x))
  for (iterations in 1:100) {
    result <- fit(x, maxit = iterations, tol = 0)
    if (result[["loss"]] <= goal) return(result)
  }
  stop("RcppML did not reach the goal")
}

# Its speed depends on which side of the table is the longer, so it gets the better of the two.
results <- list(fitToGoal(x), fitToGoal(t(x)))
cat(results[[which.min(sapply(results, `[[`, "ms"))]], "\n")
