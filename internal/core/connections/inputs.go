package connections

import (
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// MaxInputBytes is the size limit of one setting or secret, which must fit in
// an environment variable.
const MaxInputBytes = 64 << 10

var (
	inputName = lazyre.New(`^[A-Za-z_][A-Za-z0-9_.-]{0,62}$`)
	// runtimeOwned are the variables that keep a connector's files inside its
	// connection's directory, and tell it who it is.
	runtimeOwned = lazyre.New(`^(HOME|TMPDIR|TMP|TEMP|XDG_(CACHE|CONFIG|DATA|STATE)_HOME|PDPP_(PASS_OVER|STAY_WITHIN|RS_URL|OWNER_TOKEN|ACCESS_TOKEN|CONNECTOR_ID|CONNECTOR_INSTANCE_ID|CONNECTOR_ARTIFACT_ROOT|BROWSER_PROFILE_ROOT))$`)
	// loadsCode are the variables with which common runtimes choose what to execute.
	loadsCode = lazyre.New(`^(PATH|ENV|IFS|PS4|SHELLOPTS|BASHOPTS|ZDOTDIR|CLASSPATH|GCONV_PATH|PDPP_BROWSER_EXTRA_ARGS|(LD_|DYLD_|NODE_|BASH_|PYTHON|PERL|RUBY|JAVA_|_JAVA_|JDK_|GIT_|OPENSSL_|npm_|NPM_|PLAYWRIGHT_|PATCHRIGHT_).*|.*_(BIN|BINARY|COMMAND|EXECUTABLE|EXECUTABLE_PATH))$`)
)

// checkInputs refuses what a connector could not, or must not, be handed.
func checkInputs(c caller.Caller, connector *registry.Connector, settings, secrets map[string]string) error {
	for name, value := range settings {
		if input, _ := connector.Input(name); input.Secret || secrets[name] != "" {
			return api.Invalid("settings", "%s is a secret, and settings are stored in the clear.", name).Next("Give it as --secret %s=env:VAR.", name)
		}
		if err := checkInput(c, connector, "settings", name, value); err != nil {
			return err
		}
	}
	for name, value := range secrets {
		if err := checkInput(c, connector, "secrets", name, value); err != nil {
			return err
		}
	}
	return nil
}

func checkInput(c caller.Caller, connector *registry.Connector, param, name, value string) error {
	_, declared := connector.Input(name)
	switch {
	case !declared && !inputName().MatchString(name):
		return api.Invalid(param, "A name must be 1 to 63 letters, digits, dots, dashes or underscores, and not start with a digit.")
	case len(value) > MaxInputBytes || strings.ContainsRune(value, 0):
		return api.Invalid(param, "The value of %s must be text of at most %d KiB.", name, MaxInputBytes>>10)
	case runtimeOwned().MatchString(name):
		return api.Invalid(param, "%s is set by the daemon, so that deleting the connection takes the connector's files too.", name)
	case loadsCode().MatchString(name) && !c.Host:
		return api.Errorf(api.CodePermission, "%s chooses code to run, so only the daemon's own user may set it.", name)
	case connector.BuiltIn && !declared && !slices.Contains(ambient, name):
		var known []string
		for _, input := range connector.Inputs() {
			known = append(known, input.Name)
		}
		return api.Invalid(param, "The connector %s has no setting %q; it has %s.", connector.Key, name, strings.Join(known, ", ")).
			Next("pdppctl connectors show %s", connector.Key)
	}
	return nil
}

// ambient are the variables that the built-in connectors heed without declaring them.
var ambient = []string{"TZ", "HTTPS_PROXY", "NO_PROXY", "SSL_CERT_FILE"}

// checkRequired leaves out credential fields, which a connector can ask for as it runs.
func checkRequired(connector *registry.Connector, settings, secrets map[string]string) error {
	for _, input := range connector.Setup.Settings {
		given := func(name string) bool { return settings[name] != "" || secrets[name] != "" }
		if input.Required && !given(input.Name) && !slices.ContainsFunc(input.Env, given) {
			return api.Invalid("settings", "The connector %s needs the setting %s.", connector.Key, input.Name).Next("Add --set %s=VALUE.", input.Name)
		}
	}
	return checkMailServer(connector, settings)
}
