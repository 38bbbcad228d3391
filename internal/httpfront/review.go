package httpfront

import (
	"context"
	"net/http"
	"sync/atomic"

	"ncgw/internal/login"
)

// A visit is a request under way.
type visit struct {
	credential atomic.Pointer[login.Credential] // nil until User has accepted one
	end        context.CancelCauseFunc
}

type visitKey struct{}

// Watch lets Review end the requests of a handler.
func (a *Auth) Watch(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, end := context.WithCancelCause(r.Context())
		defer end(nil)
		v := &visit{end: end}
		a.visits.Store(v, nil)
		defer a.visits.Delete(v)
		handler.ServeHTTP(w, r.WithContext(context.WithValue(ctx, visitKey{}, v)))
	})
}

// admit sees any reload that came too early for Review to see the credential.
func (a *Auth) admit(r *http.Request, credential login.Credential) error {
	if v, watched := r.Context().Value(visitKey{}).(*visit); watched {
		v.credential.Store(&credential)
	}
	return a.guard.Recheck(credential)
}

// Review cancels the requests, such as streams, whose password no longer holds.
func (a *Auth) Review() {
	for key := range a.visits.Range {
		v := key.(*visit)
		if credential := v.credential.Load(); credential != nil {
			if err := a.guard.Recheck(*credential); err != nil {
				v.end(err)
			}
		}
	}
}
