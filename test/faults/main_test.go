// Package faults_test breaks the built gateway, its links, its devices and its
// disk, and after each fault checks the promises of docs/reliability.md.
package faults_test

import (
	"flag"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"testing"

	"ncgw/test/rig"
)

var (
	seed  = flag.Uint64("seed", 1, "the seed of all choices; 0 picks one")
	long  = flag.Bool("long", false, "try every kind of write with every kind of device, instead of a sample")
	kills = flag.Int("kills", 3, "how often to kill the gateway at a random moment")
	soak  = flag.Duration("soak", 0, "how long clients come and go in the soak; 0 is a few rounds")
)

func TestMain(m *testing.M) {
	// The tests mostly wait for other processes. The command line can still override this.
	_ = flag.Set("test.parallel", "6")
	if flag.Parse(); *seed == 0 {
		*seed = 1 + rand.Uint64N(1e9)
	}
	fmt.Printf("-seed %d\n", *seed)
	rig.Main(m)
}

// random gives each test its own choices, so that -run does not change them.
func random(t testing.TB) *rand.Rand {
	name := fnv.New64a()
	name.Write([]byte(t.Name()))
	return rand.New(rand.NewPCG(*seed, name.Sum64()))
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

// sample is all of a list in a long run, and else one of it.
func sample[T any](r *rand.Rand, from []T) []T {
	if *long {
		return from
	}
	return []T{pick(r, from)}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
