# Answers the requests of `regcov audit --command` in R, with jsonlite:
#
#   regcov audit reg_tyler --field real --alpha 1 --p 1 --cases ordinary \
#       --command "Rscript adapter.R"
library(jsonlite)

# Tyler's estimator of the rows of a real X. It stands in for your own code.
tyler <- function(X) {
  d <- ncol(X)
  R <- diag(d)
  for (k in 1:5000) {
    U <- chol(R)
    W <- t(backsolve(U, t(X), transpose = TRUE))
    S <- d / nrow(X) * crossprod(W / sqrt(rowSums(W^2)))
    R <- crossprod(U, S %*% U)
    R <- R / sum(diag(R))
    if (norm(S - diag(d), "F") < 1e-13) break
  }
  R
}

to_matrix <- function(form) {
  entries <- if (is.null(form$imag)) form$real else complex(real = form$real, imaginary = form$imag)
  if (length(form$shape) == 2) matrix(entries, form$shape[1], byrow = TRUE) else entries
}

# toJSON writes 4 decimals, and 15 digits with digits = NA. Seventeen read back exactly.
numbers <- function(values) sprintf("%.17g", as.double(values))

# shape is dim(A) for a matrix, length(A) for a vector and integer(0) for a number.
to_form <- function(A, shape) {
  list(shape = I(shape), real = I(numbers(Re(t(A)))), imag = I(numbers(Im(t(A)))))
}

requests <- file("stdin", open = "r")
while (length(line <- readLines(requests, n = 1))) {
  request <- fromJSON(line)
  reply <- tryCatch({
    answer <- tyler(to_matrix(request$args$samples))  # your code goes here
    list(id = request$id, result = to_form(answer, dim(answer)))
  }, error = function(problem) list(id = request$id, error = conditionMessage(problem)))
  cat(toJSON(reply, auto_unbox = TRUE), "\n", sep = "")
  flush(stdout())
}
