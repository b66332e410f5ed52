package home

// RestoreDir is the name, in a home, of the directory in which a restore is
// put together.
const RestoreDir = "restoring"
