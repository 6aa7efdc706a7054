# Writes reference.csv for the synthetic series of summary_test.go:
#   Rscript reference.R > reference.csv
suppressMessages(library(posterior))

# AR(1) chains driven by the minimal standard generator, which doubles hold exactly.
series <- function(chains, n, phi, shift, grid) {
  state <- 1
  x <- matrix(0, n, chains)
  for (j in 1:chains) {
    v <- 0
    for (i in 1:n) {
      state <- (state * 16807) %% 2147483647
      v <- phi * v + (state / 2147483647 - 0.5)
      x[i, j] <- floor((v + shift * j) * grid) / grid
    }
  }
  x
}

cases <- read.csv(text = "chains,n,phi,shift,grid
4,1000,0,0,1048576
4,1001,0.9,0,1048576
1,777,0.5,0,1048576
4,500,-0.9,0,1048576
3,301,0.7,0,4
2,400,0,0,1
4,3000,0.995,0,1048576
4,1000,0.5,1,1048576
2,40001,0.5,1,1048576
4,4,0,0,1048576
4,7,0,0,1048576
2,13,0.3,0,1048576
3,20,0.8,0,1048576")

cat("chains,n,phi,shift,grid,mean,sd,q5,median,q95,rhat,ess_bulk,ess_tail,mcse_mean\n")
for (k in seq_len(nrow(cases))) {
  x <- do.call(series, cases[k, ])
  s <- suppressWarnings(c(mean(x), sd(x), quantile(x, c(0.05, 0.5, 0.95)), rhat(x), ess_bulk(x), ess_tail(x), mcse_mean(x)))
  cat(sprintf("%.14g", c(unlist(cases[k, ]), s)), sep = ",")
  cat("\n")
}
