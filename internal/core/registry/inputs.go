package registry

import (
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// omitted holds the variables that connectors of the PDPP project read and
// their manifests leave out. The first of each names the owner's data.
var omitted = map[string][]connector.Input{
	"apple-health":    {{Name: "APPLE_HEALTH_EXPORT_DIR", Label: exportFolder, Path: true}},
	"apple-photos":    {{Name: "APPLE_PHOTOS_EXPORT_DIR", Label: exportFolder, Path: true}},
	"google-takeout":  {{Name: "GOOGLE_TAKEOUT_DIR", Label: exportFolder, Path: true}},
	"twitter-archive": {{Name: "TWITTER_ARCHIVE_DIR", Label: exportFolder, Path: true}},
	"ical":            {{Name: "ICAL_IMPORT_DIR", Label: exportFolder, Path: true}},
	"imessage": {
		{Name: "IMESSAGE_DB_PATH", Label: "The Messages database, chat.db", Path: true},
		{Name: "IMESSAGE_ATTACHMENTS_ROOT", Label: "Folder of attachments", Path: true},
	},
}

const exportFolder = "Folder of exported files"

func declareOmitted(m *connector.Manifest) {
	if strings.HasPrefix(m.ID, "https://registry.pdpp.") {
		m.Requirements.Variables = append(m.Requirements.Variables, omitted[m.Key]...)
	}
}

var (
	folderName = lazyre.New(`(?i)(^|_)(DIR|DIRECTORY|FOLDER|ROOT|HOME)$`)
	exportName = lazyre.New(`(?i)(^|_)(IMPORTS?|EXPORTS?|TAKEOUT)_`)
)

// SourceInput returns the path that names the owner's data, if the connector has one.
func (c *Connector) SourceInput() (connector.Input, bool) {
	paths := slices.DeleteFunc(c.Inputs(), func(in connector.Input) bool { return !in.Path })
	local := c.Requirements.LocalPaths
	for _, isSource := range []func(connector.Input) bool{
		func(in connector.Input) bool { return in.Required },
		func(in connector.Input) bool { return goesBy(in, local.HomeEnvOverride) },
		func(in connector.Input) bool {
			return slices.ContainsFunc(local.Paths, func(p connector.LocalPath) bool { return goesBy(in, p.EnvOverride) })
		},
		func(in connector.Input) bool { return exportName().MatchString(in.Name) },
		func(connector.Input) bool { return c.Modality() == ModalityLocal && !c.Requires("network") },
	} {
		if i := slices.IndexFunc(paths, isSource); i >= 0 {
			return paths[i], true
		}
	}
	return connector.Input{}, false
}

// WantsFolder reports whether a path input is known to name a folder, and not a file.
func (c *Connector) WantsFolder(in connector.Input) bool {
	return in.Path && (folderName().MatchString(in.Name) ||
		goesBy(in, c.Setup.ManualOrUpload.ImportDirEnvVar) || goesBy(in, c.Requirements.LocalPaths.HomeEnvOverride))
}

func goesBy(in connector.Input, name string) bool {
	return in.Name == name || slices.Contains(in.Env, name)
}

func (c *Connector) describeInputs() []api.ConnectorInput {
	inputs, local := c.Inputs(), c.Requirements.LocalPaths
	source, _ := c.SourceInput()
	described := DescribeInputs(inputs)
	for i, in := range inputs {
		described[i].Source, described[i].Folder = in.Name == source.Name, c.WantsFolder(in)
		described[i].Enforced = slices.ContainsFunc(c.Setup.Settings, func(s connector.Input) bool { return s.Required && goesBy(in, s.Name) })
		if local.HomeDefault != "" && goesBy(in, local.HomeEnvOverride) {
			described[i].Usual = "~/" + local.HomeDefault
		}
	}
	return described
}
