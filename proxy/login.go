package proxy

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/ssh"
)

// Keys of ssh.Permissions.Extensions, which alone are tied to the credential that succeeded.
const (
	userKey   = "user"
	deviceKey = "device"
)

var errBadCredentials = errors.New("unknown user or wrong credentials")

// sshConfig is for a listener of one device, or of all if fixed is empty.
func (s *Server) sshConfig(fixed string) *ssh.ServerConfig {
	login := func(conn ssh.ConnMetadata, check func(user string) bool) (*ssh.Permissions, error) {
		user, device, err := s.route(conn.User(), fixed)
		if !check(user) {
			return nil, errBadCredentials
		}
		if err != nil {
			// Only someone with credentials learns which devices do not exist.
			return nil, &ssh.BannerError{Err: err, Message: "ncgw: " + err.Error() + "\n"}
		}
		return &ssh.Permissions{Extensions: map[string]string{userKey: user, deviceKey: device}}, nil
	}
	byPassword := func(conn ssh.ConnMetadata, password string) (*ssh.Permissions, error) {
		return login(conn, func(user string) bool { return s.options.Policy.CheckPassword(user, password) })
	}
	config := &ssh.ServerConfig{
		ServerVersion: "SSH-2.0-ncgw",
		PublicKeyCallback: func(conn ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			if user, _, _ := s.route(conn.User(), fixed); !s.options.Policy.CheckKey(user, key) {
				return nil, errBadCredentials
			}
			return &ssh.Permissions{}, nil
		},
		// The callback above also answers someone who has only the public half.
		VerifiedPublicKeyCallback: func(conn ssh.ConnMetadata, key ssh.PublicKey, _ *ssh.Permissions, _ string) (*ssh.Permissions, error) {
			return login(conn, func(user string) bool { return s.options.Policy.CheckKey(user, key) })
		},
		PasswordCallback: func(conn ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			return byPassword(conn, string(password))
		},
		KeyboardInteractiveCallback: func(conn ssh.ConnMetadata, ask ssh.KeyboardInteractiveChallenge) (*ssh.Permissions, error) {
			answers, err := ask("", "", []string{"Password: "}, []bool{false})
			if err != nil || len(answers) != 1 {
				return nil, errBadCredentials
			}
			return byPassword(conn, answers[0])
		},
	}
	for _, key := range s.options.HostKeys {
		config.AddHostKey(key)
	}
	return config
}

// route splits a login name. With an error it still returns the likeliest user.
func (s *Server) route(login, fixed string) (user, device string, err error) {
	if fixed == "" && len(s.options.Devices) == 1 {
		for fixed = range s.options.Devices {
			break
		}
	}
	at := strings.LastIndexByte(login, '@')
	switch named := login[at+1:]; {
	case at >= 0 && s.options.Devices[named] != nil && (fixed == "" || fixed == named):
		return login[:at], named, nil
	case fixed != "":
		return login, fixed, nil
	case at >= 0:
		return login[:at], "", fmt.Errorf("there is no device %.64q", named)
	default:
		return login, "", errors.New("there are several devices; log in as USER@DEVICE")
	}
}
