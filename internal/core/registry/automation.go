package registry

import "pdpp/pkg/api"

// Automation says, as a code and in words, whether a run may need the owner.
func (c *Connector) Automation() (mode api.AutomationMode, summary string) {
	if len(c.Capabilities.HumanInteraction) > 0 {
		return api.AutomationAssisted, "The run may stop and ask the owner for something, such as a sign-in code."
	}
	return api.AutomationUnattended, "The connector declares no need for the owner during a run."
}
