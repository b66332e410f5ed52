package collector

import (
	"fmt"

	"pdpp/internal/store/vault"
)

// keptReceipts is how many of its latest batches and runs a device may repeat without effect.
// A collector repeats only what it has no answer to, which is never more than its last few.
const keptReceipts = 2000

// receiptCountDoc counts the receipts that a device has been given.
func receiptCountDoc(deviceID string) vault.Doc[uint64] {
	return vault.Doc[uint64]("collector/receipts/" + deviceID)
}

// slotDoc names the receipt that was given at one place of a ring.
func slotDoc(deviceID string, count uint64) vault.Doc[string] {
	return vault.Doc[string](fmt.Sprintf("collector/receipts/%s/%d", deviceID, count%keptReceipts))
}

// keepReceipt returns the changes that store a receipt in the place of the oldest.
func keepReceipt[T any](store *vault.Store, deviceID string, doc vault.Doc[T], receipt T) (vault.Docs, error) {
	count, err := receiptCountDoc(deviceID).Get(store)
	if err != nil {
		return nil, err
	}
	slot := slotDoc(deviceID, count)
	oldest, err := slot.Get(store)
	changes := vault.Docs{doc.Set(receipt), slot.Set(string(doc)), receiptCountDoc(deviceID).Set(count + 1)}
	if oldest != "" {
		changes = append(changes, vault.RawDoc(oldest).Remove())
	}
	return changes, err
}
