package kernel

import "github.com/rtempi/rtempi/internal/lanes"

// vec names the type in the generated declarations, which can import nothing.
type vec = lanes.Vec
