package uqsa_test

import (
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/infer"
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/sens"
)

// A run must never be recorded, or resumed, under the name of a backend that it does not use.
func TestOwnBackendKeepsItsOwnName(t *testing.T) {
	in, err := formats.Load("models/enzyme/model.toml")
	if err != nil {
		t.Fatal(err)
	}
	out := t.TempDir()
	refused := func(s infer.Settings, want string) {
		t.Helper()
		if _, err := infer.Sample(t.Context(), in.Problem, s); !input.IsError(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
	refused(infer.Settings{Out: out, NewBackend: sens.NewExp}, "a name of its own")
	refused(infer.Settings{Out: out, NewBackend: sens.NewExp, Backend: "pbsr"}, "a name of its own")

	for _, s := range []infer.Settings{
		{Out: out, NewBackend: sens.NewExp, Backend: "mine", Warmup: 20, Draws: 5},
		{Out: out, NewBackend: sens.NewExp, Resume: true, Draws: 10},
	} {
		if r, err := infer.Sample(t.Context(), in.Problem, s); err != nil || r.Backend != "mine" || r.KeptDraws != s.Draws {
			t.Fatalf("got %+v and %v, want %d draws by the backend mine", r, err, s.Draws)
		}
	}
	refused(infer.Settings{Out: out, Resume: true, Draws: 15}, `unknown backend "mine"`)
}
