package daemon

func shedStartUpPages() {}
