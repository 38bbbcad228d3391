package schema

import "strings"

// Annotation returns the type of an annotation (RFC 7952), or nil if no module defines it.
func (s *Schema) Annotation(namespace, name string) *Type {
	return s.annotations[identityName{namespace, name}]
}

func (c *compiler) annotations() map[identityName]*Type {
	types := map[identityName]*Type{}
	for _, m := range c.modules {
		for _, f := range m.files {
			for _, s := range f.top.children {
				if !definesAnnotation(s) {
					continue
				}
				types[identityNameOf(s)] = unknownType
				if given := s.first("type"); given != nil && !c.compileType(given).hasLeafref() {
					types[identityNameOf(s)] = c.compileType(given).Type
				}
			}
		}
	}
	return types
}

func definesAnnotation(s *statement) bool {
	if prefix, ok := strings.CutSuffix(s.keyword, annotationSuffix); ok {
		for imported := range s.file.top.all("import") {
			if imported.arg == "ietf-yang-metadata" && imported.argOf("prefix") == prefix {
				return true
			}
		}
	}
	return false
}
