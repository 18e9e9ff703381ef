# Source this file once, and R's data frames, sf maps and formulas can be given to sanova, and its tables and
# maps come back as R's own.
#
# reticulate's own conversions turn NA into "NA", TRUE or -2147483648, and fail on a data frame of one row.
# Those of reticulate 1.28 also know neither NumPy 2 nor pandas 3. These replace them for the R session.

as_coda <- local({
  python <- reticulate::import("sanova.from_r", convert = FALSE)
  to_r <- reticulate::py_to_r
  as_bytes <- function(values) writeBin(as.double(values), raw())
  doubles <- function(bytes) readBin(bytes, "double", length(bytes) / 8)

  pack <- function(column, name) {
    if (is.factor(column)) {
      return(python$factor(as_bytes(column), as.list(levels(column)), is.ordered(column)))
    }
    if (inherits(column, c("Date", "POSIXt"))) column <- format(column)
    if (!is.atomic(column) || NCOL(column) > 1) stop("Column '", name, "' is not a plain vector. Leave it out.")
    if (is.character(column)) {
      return(python$texts(as.list(enc2utf8(column)), as_bytes(is.na(column))))
    }
    python$numbers(as_bytes(column), typeof(column))
  }

  unpack <- function(column) {
    values <- doubles(column$values)
    values[is.nan(values)] <- NA
    labels <- as.character(unlist(column$labels))
    switch(column$kind,
      double = values,
      integer = as.integer(values),
      logical = as.logical(values),
      character = labels[values],
      factor = factor(labels[values], labels),
      ordered = ordered(labels[values], labels)
    )
  }

  frame_to_python <- function(x, convert = FALSE) {
    rows <- attr(x, "row.names")
    python$frame(as.list(names(x)), unname(Map(pack, x, names(x))), if (is.character(rows)) as.list(rows))
  }

  map_to_python <- function(x, convert = FALSE) {
    outlines <- unclass(sf::st_as_binary(sf::st_geometry(x)))
    crs <- sf::st_crs(x)
    python$map_frame(frame_to_python(sf::st_drop_geometry(x)), unname(outlines), if (!is.na(crs)) crs$wkt)
  }

  frame_to_r <- function(x) {
    parts <- to_r(python$columns(x))
    table <- list2DF(lapply(parts$columns, unpack))
    names(table) <- unlist(parts$names)
    if (!is.null(parts$rows)) rownames(table) <- unlist(parts$rows)
    if (is.null(parts$outlines)) {
      return(table)
    }
    crs <- if (is.null(parts$crs)) sf::NA_crs_ else sf::st_crs(parts$crs)
    sf::st_sf(table, geometry = sf::st_as_sfc(structure(parts$outlines, class = "WKB"), crs = crs))
  }

  # pandas 2 and 3 name the class differently, and a method of reticulate's own would win over one added here.
  reticulate::register_class_filter(function(classes) {
    is_frame <- any(c("pandas.DataFrame", "pandas.core.frame.DataFrame") %in% classes)
    if (is_frame) c("sanova.frame", classes) else classes
  })
  register <- function(generic, class, method) registerS3method(generic, class, method, asNamespace("reticulate"))
  register("py_to_r", "sanova.frame", frame_to_r)
  register("r_to_py", "data.frame", frame_to_python)
  register("r_to_py", "sf", map_to_python)
  register("r_to_py", "formula", function(x, convert = FALSE) reticulate::r_to_py(deparse1(x), convert))

  # The draws of one variable of a fit's posterior, as an mcmc.list. Named arguments choose labels of its
  # dimensions: as_coda(fit, "relative_risk", area = c("37001", "37003")).
  function(fit, variable, ...) {
    draws <- to_r(python$draws(fit, variable, lapply(list(...), function(labels) as.list(as.vector(labels)))))
    names <- unlist(draws$names)
    coda::mcmc.list(lapply(draws$chains, function(bytes) {
      coda::mcmc(matrix(doubles(bytes), ncol = length(names), byrow = TRUE, dimnames = list(NULL, names)))
    }))
  }
})
