// Package uqsa is the front page of uqsa-go, which does Bayesian inference for ODE models.
// It exports nothing: the program is in cmd/uqsa-go, and the library is the packages below it.
//
// Start from the example that is nearest to what you have:
//
//   - A problem in files: [github.com/uqsa-go/uqsa-go/formats.Load] reads it, and
//     [github.com/uqsa-go/uqsa-go/infer.Sample] does all that the sample command does.
//   - An ODE written in Go: implement [github.com/uqsa-go/uqsa-go/ode.System],
//     and compare its solution with the data in a [github.com/uqsa-go/uqsa-go/likelihood.Func].
//   - A density with no ODE: implement [github.com/uqsa-go/uqsa-go/sampler.Target],
//     and give it to [github.com/uqsa-go/uqsa-go/sampler.Sample].
//   - A sensitivity method of your own: implement [github.com/uqsa-go/uqsa-go/sens.Backend],
//     and set NewBackend in [github.com/uqsa-go/uqsa-go/infer.Settings].
//
// A loaded or compiled problem may be shared by goroutines. Solvers, backends, targets and kernels own scratch
// space, so the library asks for functions that make them, and makes one for each goroutine.
package uqsa
