package gateway

import (
	"log/slog"
	"strings"

	"ncgw/internal/config"
	"ncgw/internal/httpfront"
	"ncgw/internal/login"
	"ncgw/internal/metrics"
	"ncgw/internal/throttle"
	"ncgw/policy"
)

// prepareLogins makes what outlasts a reload. Nobody can log in until it is given rules.
func (g *Gateway) prepareLogins() (err error) {
	limits := g.config.Limits
	g.logins, err = login.New(login.Options{
		PerUser:    throttle.Rate{Count: limits.MaxFailedLoginsPerUser, Period: limits.FailedLoginPeriod},
		PerAddress: throttle.Rate{Count: limits.MaxFailedLoginsPerAddress, Period: limits.FailedLoginPeriod},
	})
	g.auth = httpfront.NewAuth(g.logins, &g.fleet, g.logger)
	g.auth.Failed = func() { g.metrics.CountFailedLogin(metrics.HTTP) }
	return err
}

func (g *Gateway) loginRules(cfg *config.Config) (*policy.Policy, *login.Rules, error) {
	users, err := policy.New(cfg.Users, cfg.Roles...)
	if err != nil {
		return nil, nil, err
	}
	if users, err = users.WithPassThrough(cfg.PassThrough()); err != nil {
		return nil, nil, err
	}
	for _, user := range cfg.Users {
		g.warnOfSpaces(user.Password, slog.String("user", user.Name))
	}
	for _, device := range cfg.Devices {
		g.warnOfSpaces(device.Password, slog.String("device", device.Name))
	}
	rules, err := login.NewRules(users, cfg.Users, cfg.RevokedKeysFile)
	return users, rules, err
}

// warnOfSpaces names the likeliest cause of a login that will fail: "echo secret > file" on Windows adds one.
func (g *Gateway) warnOfSpaces(password string, whose slog.Attr) {
	if password != strings.TrimSpace(password) {
		g.logger.Warn("a password starts or ends with white space, which counts as part of it", whose)
	}
}
