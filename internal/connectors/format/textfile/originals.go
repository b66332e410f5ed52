package textfile

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"pdpp/pkg/connector"
)

// KeepsOriginals reads the attachments setting, for which unset stands in, and tells the owner what false costs.
func KeepsOriginals(run *connector.Run, stream string, unset bool) (bool, error) {
	switch value := run.Setting("attachments"); strings.ToLower(value) {
	case "":
		return unset, nil
	case "true", "yes", "1":
		return true, nil
	case "false", "no", "0":
		return false, run.Skip(connector.Skip{Stream: stream, Reason: "originals_not_kept",
			Message: "attachments=false keeps neither originals nor attachments, so this is not a whole copy: keep the source"})
	default:
		return false, Errorf(CodeInvalidSetting, "attachments is %q: set it to true or false", value)
	}
}

// originalsAtOnce is within what one request may hold.
const originalsAtOnce = 2000

// addOriginals uploads the originals of the held records, and gives each record its reference.
func (h *heldRecords) addOriginals(ctx context.Context, run *connector.Run) error {
	keys := slices.DeleteFunc(slices.Clone(h.keys), func(key string) bool { return h.originals[key].Content == nil })
	for some := range slices.Chunk(keys, originalsAtOnce) {
		var blobs []connector.Blob
		for _, key := range some {
			blobs = append(blobs, h.originals[key])
		}
		refs, err := run.UploadAll(ctx, blobs)
		if errors.Is(err, connector.ErrNoBlobs) {
			return nil // another runtime, which keeps records alone
		} else if err != nil {
			return fmt.Errorf("store the originals: %w", err)
		}
		for i, key := range some {
			original, err := json.Marshal(connector.Original{BlobRef: refs[i]})
			if err != nil {
				return err
			}
			open := strings.TrimSuffix(strings.TrimSpace(string(h.data[key])), "}")
			h.data[key] = fmt.Appendf(nil, `%s,"original":%s}`, open, original)
		}
	}
	return nil
}
