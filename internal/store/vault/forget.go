package vault

// ForgetPages keeps a long read, such as that of a large cursor, from leaving
// all that it passed in the daemon's resident memory.
func (s *Store) ForgetPages() {
	_ = s.read(func(c contents) error {
		if g, sealed := c.(*generation); sealed {
			g.file.ForgetPages()
		}
		return nil
	})
}
