package proxy

import (
	"errors"
	"fmt"
	"strings"
)

// Keys of ssh.Permissions.Extensions, which alone are tied to the credential that succeeded.
const (
	userKey   = "user"
	deviceKey = "device"
)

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
