package httpfront

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"ncgw/internal/datastore"
	"ncgw/internal/login"
	"ncgw/internal/throttle"
	"ncgw/policy"
)

func TestReviewEndsTheStreamsOfALapsedPassword(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rate := throttle.Rate{Count: 5, Period: time.Hour}
		guard, _ := login.New(login.Options{PerUser: rate, PerAddress: rate})
		var fleet datastore.Fleet
		auth := NewAuth(guard, &fleet, slog.New(slog.DiscardHandler))
		reload := func(passwords map[string]string) {
			var users []policy.User
			for name, password := range passwords {
				users = append(users, policy.User{Name: name, Role: policy.Viewer, Password: password})
			}
			p, _ := policy.New(users)
			rules, _ := login.NewRules(p, users, "")
			fleet.Replace(p, nil)
			guard.Enforce(rules)
			auth.Review()
		}
		reload(map[string]string{"kept": "old", "rotated": "old", "removed": "old"})

		streams := make(map[string]context.Context)
		handler := auth.Watch(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			user, err := auth.User(r)
			if err != nil {
				t.Error(err)
			}
			streams[user] = r.Context()
			<-r.Context().Done()
		}))
		for _, user := range []string{"kept", "rotated", "removed"} {
			request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
			request.SetBasicAuth(user, "old")
			go handler.ServeHTTP(httptest.NewRecorder(), request)
			synctest.Wait()
		}

		reload(map[string]string{"kept": "old", "rotated": "new"})
		for user, want := range map[string]error{"kept": nil, "rotated": login.ErrLapsed, "removed": login.ErrLapsed} {
			if got := context.Cause(streams[user]); !errors.Is(got, want) {
				t.Errorf("the stream of %s: got %v, want %v", user, got, want)
			}
		}
	})
}
