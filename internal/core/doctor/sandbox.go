package doctor

import (
	"pdpp/internal/core/registry"
	"pdpp/internal/store/controldb"
)

// reportSandbox makes no finding: an owner cannot mend a kernel, and chose each mode.
func (e *exam) reportSandbox() error {
	return e.db.View(func(tx *controldb.Tx) error {
		e.checkup.Sandbox = registry.ReportSandbox(tx)
		return nil
	})
}
