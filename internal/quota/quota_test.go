package quota

import (
	"errors"
	"testing"
)

func TestClaimsShareThePool(t *testing.T) {
	pool := NewPool(10, 6)
	first, second, other := pool.Claim("ann"), pool.Claim("ann"), pool.Claim("bob")
	for i, step := range []struct {
		resize func(int64) error
		size   int64
		want   error
	}{
		{first.Resize, 4, nil},
		{second.Resize, 3, ErrPerUser},
		{second.Resize, 2, nil},
		{other.Resize, 5, ErrTotal},
		{other.Resize, 4, nil},
		{first.Resize, 5, ErrTotal},
		{other.Resize, 5, ErrTotal},
		{first.ResizeOrRelease, 5, ErrTotal},
		{other.Resize, 6, nil},
	} {
		if err := step.resize(step.size); !errors.Is(err, step.want) {
			t.Fatalf("step %d: got %v, want %v", i, err, step.want)
		}
	}
	second.Release()
	other.Release()
	if pool.used != 0 || len(pool.byUser) != 0 {
		t.Errorf("%d units and %d users are left", pool.used, len(pool.byUser))
	}
}
