package credstore

import (
	"cmp"
	"os"
	"os/user"
	"strconv"
	"strings"
	"sync"
)

// actor returns what a new log entry gives as its writer.
func actor() string {
	const longest = 200
	name := os.Getenv("ALKNET_ACTOR")
	if name == "" {
		name = userAtHost()
	}
	return strings.ToValidUTF8(name[:min(len(name), longest)], "?")
}

var userAtHost = sync.OnceValue(func() string {
	name := strconv.Itoa(os.Getuid()) // a container's user often has no name
	if u, err := user.Current(); err == nil {
		name = cmp.Or(u.Username, name)
	}
	host, _ := os.Hostname()
	return name + "@" + cmp.Or(host, "unknown")
})
