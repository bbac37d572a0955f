package files

import (
	"maps"
	"slices"
	"strings"
)

// Linux follows no more links than this for one path.
const maxHops = 40

// links holds the target of each link in a folder, by the link's path from the top.
type links map[string]string

// check refuses a link that leads outside the folder, by itself or through other links.
func (l links) check() error {
	for _, name := range slices.Sorted(maps.Keys(l)) {
		if l.leadsOutside(name) {
			return named(FileUnsafe, "the link %q leads outside its folder, to %q", name, l[name])
		}
	}
	return nil
}

func (l links) leadsOutside(name string) bool {
	var at []string
	for ahead, hops := strings.Split(name, "/"), 0; len(ahead) > 0 && hops <= maxHops; {
		part := ahead[0]
		switch ahead = ahead[1:]; {
		case part == "" || part == ".":
		case part == ".." && len(at) == 0:
			return true
		case part == "..":
			at = at[:len(at)-1]
		default:
			target, isLink := l[strings.Join(append(at, part), "/")]
			if strings.HasPrefix(target, "/") {
				return true
			}
			if isLink {
				ahead, hops = append(strings.Split(target, "/"), ahead...), hops+1
			} else {
				at = append(at, part)
			}
		}
	}
	return false
}
