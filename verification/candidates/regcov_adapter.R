# Answers the requests of `regcov audit` with an R function. It needs no package.
#
# `regcov audit --r FILE.R:NAME` runs this file as it is. In a copy of your own, edit the marked
# line and run: regcov audit --command "Rscript regcov_adapter.R"

# These names stay out of the global environment, and the code's own names cannot replace base R's.
local(envir = new.env(parent = baseenv()), {

# `args` has the request's arguments by name, such as args$samples. `keywords` are from --with.
compute <- function(args, keywords) {
  do.call(target(), c(unname(args), keywords))  # your code goes here
}

# Code that fails on a matrix may want a data frame. If that fails too, the first error stands,
# unless it asked for the data frame. Complex data are not retried unasked, as data.matrix()
# would drop their imaginary parts.
compute_on_either <- function(args, keywords) {
  tryCatch(compute(args, keywords), error = function(first) {
    asked <- grepl("data.?frame", conditionMessage(first)[1], ignore.case = TRUE)
    if (!is.matrix(args[[1]]) || (is.complex(args[[1]]) && !asked)) stop(first)
    args[[1]] <- as.data.frame(args[[1]])
    tryCatch(compute(args, keywords), error = function(second) stop(if (asked) second else first))
  })
}

# The function that the command line names: NAME FILE, or PACKAGE::NAME. It is loaded once.
words <- commandArgs(trailingOnly = TRUE)
loaded <- NULL
target <- function() {
  if (is.null(loaded)) {
    if (length(words) == 2) source(words[2], chdir = TRUE)
    found <- eval(str2lang(words[1]), globalenv())
    if (!is.function(found)) stop(words[1], " is not a function")
    loaded <<- found
  }
  loaded
}

# Each token of JSON has its like in R, so R's own parser can read it.
from_json <- function(line) {
  pattern <- '"(?:[^"\\\\]|\\\\.)*+"|-?\\d[\\d.eE+-]*|true|false|null|[][{}:,]'
  tokens <- regmatches(line, gregexpr(pattern, line, perl = TRUE))[[1]]
  in_r <- c("{" = "list(", "[" = "list(", "}" = ")", "]" = ")", ":" = "=",
            true = "TRUE", false = "FALSE", null = "NULL")
  is_known <- tokens %in% names(in_r)
  tokens[is_known] <- in_r[tokens[is_known]]
  eval(str2lang(paste(tokens, collapse = "")), baseenv())
}

to_value <- function(form) {
  if (!is.list(form)) return(form)
  if (!all(c("shape", "real") %in% names(form))) return(lapply(form, to_value))
  entries <- as.numeric(form$real)
  if (identical(form$dtype, "int16")) entries <- as.integer(entries)  # R has no float32
  if (!is.null(form$imag)) entries <- complex(real = entries, imaginary = as.numeric(form$imag))
  if (length(form$shape) == 2) matrix(entries, form$shape[[1]], byrow = TRUE) else entries
}

quoted <- function(text) {
  sprintf('"%s"', gsub('(["\\\\])', "\\\\\\1", gsub("[[:cntrl:]]", " ", enc2utf8(text))))
}

listed <- function(items) paste(items, collapse = ", ")

# Strings of 17 digits read back exactly, and may be NaN or Inf, which JSON's numbers may not.
numbers <- function(values) listed(sprintf('"%.17g"', replace(values, is.na(values), NaN)))

to_json <- function(A) {
  shape <- if (is.matrix(A)) dim(A) else length(A)
  imag <- if (is.complex(A)) sprintf(', "imag": [%s]', numbers(Im(t(A)))) else ""
  sprintf('{"shape": [%s], "real": [%s]%s}', listed(shape), numbers(Re(t(A)) + 0), imag)
}

# The arrays in a value, each under the R that reaches it. A larger one is no estimate.
parts <- function(value, label = "", depth = 2) {
  if (is.data.frame(value) || inherits(value, "Matrix")) value <- as.matrix(value)
  if (is.numeric(value) || is.complex(value)) {
    is_small <- length(value) %in% 1:10000 && length(dim(value)) <= 2
    return(if (is_small) paste0(quoted(label), ": ", to_json(unclass(value))))
  }
  members <- if (isS4(value)) attributes(value) else if (is.list(value)) unclass(value)
  if (depth == 0 || !length(members)) return(NULL)
  keys <- if (is.null(names(members))) character(length(members)) else names(members)
  keys <- ifelse(nzchar(keys), paste0(if (isS4(value)) "@" else "$", keys),
                 sprintf("[[%d]]", seq_along(keys)))
  unlist(lapply(seq_along(keys), function(k) parts(members[[k]], paste0(label, keys[k]), depth - 1)))
}

reply <- function(request) {
  if (is.null(request$args)) {  # it asks which parameters have a default
    defaults <- vapply(formals(args(target())), function(one) any(nzchar(deparse(one))), NA)
    pairs <- sprintf("%s: %s", quoted(as.character(names(defaults))), tolower(defaults))
    return(sprintf('"parameters": {%s}', listed(pairs)))
  }
  value <- compute_on_either(lapply(request$args, to_value), lapply(request$keywords, to_value))
  sprintf('"parts": {%s}', listed(parts(value)))
}

serve <- function() {
  Sys.setenv(LANGUAGE = "en")  # the audit tells the cause of an error from its words
  requests <- file("stdin", open = "r")
  while (length(line <- readLines(requests, n = 1))) {
    request <- from_json(line)
    sink(stderr())  # for whatever the code prints
    text <- tryCatch(reply(request), error = function(problem) {
      how = '\\1; begin your file with the source("FILE.R") or library() that has it'
      paste('"error":', quoted(sub("(could not find function .*)", how, conditionMessage(problem)[1])))
    })
    while (sink.number()) sink()
    if (length(words)) cat("\n")  # a program that the code ran may have left a line open
    writeLines(sprintf('{"id": %s, %s}', quoted(request$id), text), useBytes = TRUE)
    flush(stdout())
  }
}

serve()
})
