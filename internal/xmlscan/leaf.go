package xmlscan

// Leaf returns an element that holds text, in the namespace of its parent.
func Leaf(name, text string) string {
	return string(AppendText([]byte("<"+name+">"), text)) + "</" + name + ">"
}

// OptionalLeaf is Leaf, or nothing for empty text.
func OptionalLeaf(name, text string) string {
	if text == "" {
		return ""
	}
	return Leaf(name, text)
}
