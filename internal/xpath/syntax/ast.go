// Package syntax parses XPath 1.0 to a syntax tree. It resolves no prefix and
// knows no function: both are left to whoever evaluates or analyses the tree.
package syntax

// Expr is one of *Binary, *Negation, *Call, *Filter, *Path, *Variable, Literal
// and Number.
type Expr interface {
	// String returns unabbreviated XPath that parses to the same tree.
	String() string
	isExpr()
}

// Binary is an operator between two operands.
type Binary struct {
	Op          Operator
	Left, Right Expr
}

// Negation is a unary minus.
type Negation struct{ Operand Expr }

// Call is a function call.
type Call struct {
	Prefix, Name string
	Args         []Expr
}

// Filter applies predicates to a whole node-set, in document order.
type Filter struct {
	Primary    Expr
	Predicates []Expr
}

// Path is a sequence of steps with its abbreviations expanded. It begins at
// the root if Absolute, else at Start if there is one, else at the context node.
type Path struct {
	Absolute bool
	Start    Expr
	Steps    []Step
}

// Variable is a reference such as $name.
type Variable struct{ Prefix, Name string }

// Literal is a quoted string, without its quotes.
type Literal string

// Number is a numeric constant.
type Number float64

func (*Binary) isExpr()   {}
func (*Negation) isExpr() {}
func (*Call) isExpr()     {}
func (*Filter) isExpr()   {}
func (*Path) isExpr()     {}
func (*Variable) isExpr() {}
func (Literal) isExpr()   {}
func (Number) isExpr()    {}

// Step selects the nodes along an axis that pass a test and all predicates.
type Step struct {
	Axis       Axis
	Test       NodeTest
	Predicates []Expr
}

// NodeTest selects nodes by name or by type.
type NodeTest struct {
	Kind   TestKind
	Prefix string // of a NameTest or WildcardTest
	Name   string // of a NameTest, or the target of an InstructionTest
}

// TestKind is the form of a node test.
type TestKind uint8

// The forms of node test.
const (
	NameTest        TestKind = iota // name, prefix:name
	WildcardTest                    // *, prefix:*
	AnyNodeTest                     // node()
	TextTest                        // text()
	CommentTest                     // comment()
	InstructionTest                 // processing-instruction()
)

var nodeTypeNames = [...]string{
	AnyNodeTest: "node", TextTest: "text", CommentTest: "comment", InstructionTest: "processing-instruction",
}

// Axis is the direction of a step.
type Axis uint8

// The thirteen axes.
const (
	Child Axis = iota
	Parent
	Self
	Ancestor
	AncestorOrSelf
	Attribute
	Descendant
	DescendantOrSelf
	Following
	FollowingSibling
	Namespace
	Preceding
	PrecedingSibling
)

var axisNames = [...]string{
	"child", "parent", "self", "ancestor", "ancestor-or-self", "attribute", "descendant",
	"descendant-or-self", "following", "following-sibling", "namespace", "preceding", "preceding-sibling",
}

func (a Axis) String() string { return axisNames[a] }

// Operator is a binary operator.
type Operator uint8

// The binary operators, from the loosest binding to the tightest.
const (
	Or Operator = iota
	And
	Equal
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
	Add
	Subtract
	Multiply
	Divide
	Modulo
	Union
)

var operatorNames = [...]string{"or", "and", "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "div", "mod", "|"}

func (o Operator) String() string { return operatorNames[o] }

var precedences = [...]int{
	Or: 1, And: 2, Equal: 3, NotEqual: 3, Less: 4, LessOrEqual: 4, Greater: 4, GreaterOrEqual: 4,
	Add: 5, Subtract: 5, Multiply: 6, Divide: 6, Modulo: 6, Union: 8,
}

const negationPrecedence = 7
