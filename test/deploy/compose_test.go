package deploy_test

import (
	"os"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestTheClusterOfTheComposeFileIsConfiguredWell(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../../deploy/cluster/compose.yaml")
	must(t, err)
	var file struct {
		Configs map[string]struct{ Content string }
	}
	must(t, yaml.Unmarshal(text, &file))
	lab.Equal(t, "the nodes", len(file.Configs), 3)
	files := rig.Prepare(t, rig.Options{})
	files.WriteFile("inventory.csv", "name,address\nr1,192.0.2.1\n")
	here := strings.NewReplacer("/site/nms.pub", "user.pub", "/site/routers.secret", "password", "/site/", "", "/var/lib/ncgw", "data")
	for name, config := range file.Configs {
		lab.Contains(t, config.Content, "node: "+name+"\n", "peer-address: "+name+":")
		files.WriteFile("ncgw.yaml", here.Replace(config.Content))
		result := files.Run("check")
		lab.Equal(t, "ncgw check, which says "+result.Stdout+result.Stderr, result.Code, 0)
	}
}
