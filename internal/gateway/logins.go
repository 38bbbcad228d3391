package gateway

import (
	"log/slog"
	"strings"

	"ncgw/internal/login"
	"ncgw/internal/throttle"
)

// prepareLogins completes the policy, and so comes before anything that is given it.
func (g *Gateway) prepareLogins() (err error) {
	if g.policy, err = g.policy.WithPassThrough(g.config.PassThrough()); err != nil {
		return err
	}
	for _, user := range g.config.Users {
		g.warnOfSpaces(user.Password, slog.String("user", user.Name))
	}
	for _, device := range g.config.Devices {
		g.warnOfSpaces(device.Password, slog.String("device", device.Name))
	}
	limits := g.config.Limits
	g.logins, err = login.New(login.Options{
		Policy: g.policy, RevokedKeysFile: g.config.RevokedKeysFile,
		PerUser:    throttle.Rate{Count: limits.MaxFailedLoginsPerUser, Period: limits.FailedLoginPeriod},
		PerAddress: throttle.Rate{Count: limits.MaxFailedLoginsPerAddress, Period: limits.FailedLoginPeriod},
	})
	return err
}

// warnOfSpaces names the likeliest cause of a login that will fail: "echo secret > file" on Windows adds one.
func (g *Gateway) warnOfSpaces(password string, whose slog.Attr) {
	if password != strings.TrimSpace(password) {
		g.logger.Warn("a password starts or ends with white space, which counts as part of it", whose)
	}
}
