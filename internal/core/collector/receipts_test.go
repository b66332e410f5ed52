package collector

import (
	"testing"

	"pdpp/internal/store/vault"
	. "pdpp/internal/testenv/must"
	. "pdpp/internal/testenv/rulestest"
)

func TestOnlyTheLatestReceiptsAreKept(t *testing.T) {
	core := Open(t, t.TempDir())
	Check(core.Connections.Read(core.Connect(), func(store *vault.Store) error {
		give := func(name string) {
			Check(store.Save(Must(keepReceipt(store, "dev", batchDoc("dev", name), &batchReceipt{Records: 1}))...))
		}
		give("oldest")
		give("second")
		// As if the ring had gone round once.
		Check(store.Save(receiptCountDoc("dev").Set(keptReceipts)))
		give("newest")
		for name, kept := range map[string]bool{"oldest": false, "second": true, "newest": true} {
			if found := Must(batchDoc("dev", name).Get(store)) != nil; found != kept {
				t.Errorf("the %s receipt is kept: %v", name, found)
			}
		}
		return nil
	}))
}
