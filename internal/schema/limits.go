package schema

// Modules come from devices, so everything that they can inflate is bounded.
// Each limit is several times what the largest vendor sets need.
const (
	maxModules       = 8192      // modules and submodules in one schema
	maxTextSize      = 32 << 20  // bytes in one module
	maxTotalTextSize = 512 << 20 // bytes in all modules of one schema
	maxStringParts   = 1024      // strings joined by "+" in one argument
	maxDepth         = 256       // of statements, of the tree, and of definitions that refer to others
	maxUnionMembers  = 256
	maxConditions    = 16 // whens on one node; with more, it is taken to read everything
	maxKeys          = 64
	maxProblems      = 1000
	maxProblemLength = 400 // bytes
)

// budget bounds the work that groupings can multiply.
type budget struct {
	// A node or a uses counts as one, or more if it has many substatements or
	// lies very deep.
	nodesPerModule, nodes int
	// whenBytes is the length of all analysed expressions, once for each use.
	// Any further one is taken to read everything.
	whenBytes int
}

var defaultBudget = budget{nodesPerModule: 1_000_000, nodes: 3_000_000, whenBytes: 64 << 20}
