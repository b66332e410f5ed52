package mbox

import (
	"cmp"
	"context"
	"io"
	"path"
	"strings"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/connectors/format/outlook"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/mbox/mailkind"
	"pdpp/internal/domain/filekind"
)

// maxWinmail bounds a winmail.dat, which is read whole.
const maxWinmail = 64 << 20

func (c *collector) importSingle(ctx context.Context, name string, content io.Reader) error {
	head, content, err := peek(content)
	if err == nil && strings.HasPrefix(string(head[:min(len(head), len(byteOrderMark))]), byteOrderMark) {
		_, err = io.CopyN(io.Discard, content, int64(len(byteOrderMark)))
	}
	if err != nil {
		return damaged(name, err)
	}
	message, err := c.mail.ParseDetached(content, c.detachedParts(name))
	if err != nil {
		return c.unlessStopped(damaged(name, err))
	}
	addFolder(message, folderOf(name, true))
	return c.record(ctx, message, name)
}

// byMessageFolder indexes Apple Mail's attachments, which for Messages/12.partial.emlx
// lie in Attachments/12, each in a folder named after its section.
func byMessageFolder(files []textfile.File) map[string][]textfile.File {
	index := map[string][]textfile.File{}
	for _, file := range files {
		folder := path.Dir(path.Dir(file.Name))
		index[folder] = append(index[folder], file)
	}
	return index
}

func (c *collector) detachedParts(messageFile string) mailparse.Detached {
	number, _, _ := strings.Cut(path.Base(messageFile), ".")
	files := c.detached[path.Join(path.Dir(path.Dir(messageFile)), "Attachments", number)]
	return func(section, name string) (io.ReadCloser, error) {
		var named []textfile.File
		for _, file := range files {
			if path.Base(path.Dir(file.Name)) == section {
				return file.Open()
			} else if path.Base(file.Name) == name {
				named = append(named, file)
			}
		}
		if len(named) == 1 {
			return named[0].Open()
		}
		return nil, nil
	}
}

// importOutlook reads the kinds of file that Outlook writes, and reports false for any other.
func (c *collector) importOutlook(ctx context.Context, file textfile.File) (isOutlook bool, err error) {
	foundBefore := c.found
	switch file.Kind {
	case mailkind.OutlookData:
		err = c.importPST(ctx, file)
	case mailkind.OutlookMessage, mailkind.Winmail:
		err = c.importMessage(ctx, file)
	case filekind.Office: // a renamed message does not always show in its first bytes
		content, err := file.ReaderAt()
		if err != nil {
			return true, notMail{err}
		}
		defer content.Close()
		if !outlook.IsMessage(content) {
			return false, nil
		}
		return true, c.importMessage(ctx, file)
	default:
		return false, nil
	}
	if err != nil && c.found == foundBefore {
		err = notMail{err}
	}
	return true, c.unlessStopped(err)
}

func (c *collector) importMessage(ctx context.Context, file textfile.File) error {
	content, err := file.ReaderAt()
	if err != nil {
		return err
	}
	defer content.Close()
	mail, err := openMessage(file, content)
	if err != nil {
		return textfile.Coded(err)
	}
	message, err := c.mail.Parse(mail)
	if err != nil {
		return damaged(file.Name, textfile.Coded(err))
	}
	mimeType := mailparse.TypeOutlook
	if file.Kind == mailkind.Winmail {
		mimeType = mailparse.TypeWinmail
	}
	if err := c.mail.SetOriginal(mimeType, io.NewSectionReader(content, 0, file.Size)); err != nil {
		return err
	}
	addFolder(message, folderOf(file.Name, true))
	for _, loss := range mail.Losses {
		if err := c.mail.Skip("part_not_read", file.Name+": "+loss); err != nil {
			return err
		}
	}
	return c.record(ctx, message, file.Name)
}

func openMessage(file textfile.File, content io.ReaderAt) (*outlook.Mail, error) {
	if file.Kind != mailkind.Winmail {
		return outlook.Message(file.Name, content, file.Size)
	}
	if file.Size > maxWinmail {
		return nil, textfile.Errorf(textfile.CodeTooLarge, "%s is larger than %d MiB, the limit for a winmail.dat: save its attachments with a mail program", file.Name, maxWinmail>>20)
	}
	data, err := io.ReadAll(io.NewSectionReader(content, 0, file.Size))
	if err != nil {
		return nil, err
	}
	return outlook.TNEF(file.Name, data)
}

func (c *collector) importPST(ctx context.Context, file textfile.File) error {
	var skipErr error
	err := outlook.PST(ctx, file, func(folder string, content io.Reader) error {
		message, err := c.mail.Parse(content)
		if err != nil {
			return damaged(file.Name, err)
		}
		if folder != "" {
			message.Labels = append(message.Labels, folder)
		}
		return cmp.Or(c.progress.reach(0), c.record(ctx, message, file.Name))
	}, func(reason, message string) { skipErr = cmp.Or(skipErr, c.mail.Skip(reason, message)) })
	return cmp.Or(err, skipErr)
}
