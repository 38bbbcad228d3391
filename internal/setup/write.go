package setup

import (
	"cmp"
	"crypto/rand"
	_ "embed"
	"errors"
	"io"
	"net"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"text/template"

	"ncgw/internal/config"
)

// The places of deploy/ncgw.service and of the container image.
const (
	systemConfig  = "/etc/ncgw/ncgw.yaml"
	systemDataDir = "/var/lib/ncgw"
	systemUnit    = "/lib/systemd/system/ncgw.service"
)

var (
	//go:embed config.tmpl
	configTemplate string
	//go:embed steps.tmpl
	stepsTemplate string

	plainWord = regexp.MustCompile(`^[\w/]([\w./@:-]*[\w/])?$`)
)

// plan is what the templates show. Its paths are as the configuration has them.
type plan struct {
	Answers
	UserPasswordFile string

	Dir        string
	Created    []string
	IsService  bool
	Host, Port string // where a client on this machine connects
	WebAddress string
}

// Write creates the configuration and its secrets, all or none, and prints the next steps.
func Write(answers Answers, out io.Writer) error {
	if err := answers.checkComplete(); err != nil {
		return err
	}
	file, err := filepath.Abs(answers.Config)
	if err != nil {
		return err
	}
	s, err := openSite(filepath.Dir(file))
	if err != nil {
		return err
	}
	p, err := s.write(answers, file)
	if err != nil {
		s.undo()
		return err
	}
	return render(out, stepsTemplate, p)
}

func (s *site) write(a Answers, file string) (p plan, err error) {
	if p, err = s.writeCredentials(a); err != nil {
		return p, err
	}
	switch {
	case a.DataDir != "":
		p.DataDir, err = s.relative(a.DataDir)
	case file == systemConfig:
		p.DataDir = systemDataDir
	}
	var text strings.Builder
	if err := errors.Join(err, render(&text, configTemplate, p)); err != nil {
		return p, err
	}
	if err := s.create(filepath.Base(file), text.String()); err != nil {
		return p, err
	}
	if verdict := config.Check(file); !verdict.Valid {
		return p, errors.New(verdict.Errors[0].Key + ": " + verdict.Errors[0].Message)
	}
	_, noUnit := os.Stat(systemUnit)
	p.Dir, p.Created, p.IsService = s.dir, s.created, file == systemConfig && noUnit == nil
	p.Host, p.Port = reach(p.Listen)
	if p.HTTPListen != "" {
		p.WebAddress = net.JoinHostPort(reach(p.HTTPListen))
	}
	return p, nil
}

func (s *site) writeCredentials(a Answers) (p plan, err error) {
	p.Answers = a
	p.Device, p.HTTPListen = a.deviceName(), a.httpListen()
	device, user := "device-"+p.Device, "user-"+url.PathEscape(a.User)
	for _, given := range []struct {
		path     *string
		copyName string
	}{
		{&p.KeyFile, device + ".key"}, {&p.PasswordFile, device + ".secret"},
		{&p.KnownHostsFile, device + ".known_hosts"}, {&p.AuthorizedKeysFile, user + ".pub"},
	} {
		if *given.path, err = s.refer(*given.path, given.copyName); err != nil {
			return p, err
		}
	}
	if a.Password != "" {
		p.PasswordFile = device + ".secret"
		if err := s.create(p.PasswordFile, a.Password+"\n"); err != nil {
			return p, err
		}
	}
	p.UserPasswordFile = user + ".secret"
	return p, s.create(p.UserPasswordFile, rand.Text()+"\n")
}

// reach returns where a listener is found from its own machine.
func reach(listen string) (host, port string) {
	host, port, _ = net.SplitHostPort(listen) // Check has seen it
	if ip, err := netip.ParseAddr(host); err == nil && ip.IsUnspecified() {
		host = ""
	}
	return cmp.Or(host, "127.0.0.1"), port
}

func render(out io.Writer, text string, p plan) error {
	quoting := template.FuncMap{
		"yaml": func(text string) string {
			if plainWord.MatchString(text) && !strings.EqualFold(text, "null") {
				return text
			}
			return strconv.Quote(text)
		},
		"shell": func(text string) string {
			if plainWord.MatchString(text) {
				return text
			}
			return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
		},
	}
	return template.Must(template.New("").Funcs(quoting).Parse(text)).Execute(out, p)
}
