package datastore

import (
	"ncgw/internal/library"
	"ncgw/internal/netconf"
	"ncgw/internal/query"
)

// These declare no more of the gateway's own trees than filters and pagination
// need: names, keys, and the types that are not compared as text.

const (
	capabilitiesNS = "urn:ietf:params:xml:ns:yang:ietf-system-capabilities"
	snapshotNS     = "urn:ietf:params:xml:ns:yang:ietf-list-pagination-snapshot"
)

const changesShape = `module ietf-external-transaction-id {
	namespace "` + netconf.ExternalTxidNS + `"; prefix ext-txid;
	container external-transactions-id { config false;
		list configuration-change { key local-commit-id; ordered-by user;
			leaf local-commit-id { type string; }
			leaf timestamp { type string; }
			container trace-parent {
				leaf version { type string; }
				leaf trace-id { type string; }
				leaf parent-id { type string; }
				leaf trace-flags { type string; }
			}
			leaf client-id { type string; }
		}
	}
}`

const datastoresShape = `module ietf-datastores {
	namespace "` + netconf.DatastoresNS + `"; prefix ds;
	identity datastore;
	identity conventional { base datastore; }
	identity operational { base datastore; }
	identity running { base conventional; }
	identity candidate { base conventional; }
	identity startup { base conventional; }
	identity intended { base conventional; }
}`

var libraryShapes = []string{`module ietf-yang-library {
	namespace "` + netconf.LibraryNS + `"; prefix yanglib;
	import ietf-datastores { prefix ds; }
	grouping named { leaf name { type string; } }
	grouping dated { uses named; leaf revision { type string; } }
	grouping placed { uses dated; leaf namespace { type string; } }
	grouping located { leaf-list location { type string; } }
	container yang-library { config false;
		list module-set { key name; uses named;
			list module { key name; uses placed; uses located;
				list submodule { key name; uses dated; uses located; }
				leaf-list feature { type string; }
				leaf-list deviation { type string; }
			}
			list import-only-module { key "name revision"; uses placed; uses located;
				list submodule { key name; uses dated; uses located; }
			}
		}
		list schema { key name; uses named; leaf-list module-set { type string; } }
		list datastore { key name; leaf name { type identityref { base ds:datastore; } } leaf schema { type string; } }
		leaf content-id { type string; }
	}
	container modules-state { config false;
		leaf module-set-id { type string; }
		list module { key "name revision"; uses placed; leaf schema { type string; }
			leaf-list feature { type string; }
			list deviation { key "name revision"; uses dated; }
			leaf conformance-type { type string; }
			list submodule { key "name revision"; uses dated; leaf schema { type string; } }
		}
	}
}`, `module ietf-yang-library-augmentedby {
	namespace "` + library.AugmentedByNS + `"; prefix yanglib-aug;
	import ietf-yang-library { prefix l; }
	augment /l:yang-library/l:module-set/l:module { leaf-list augmented-by { type string; } }
	augment /l:modules-state/l:module { leaf-list augmented-by { type string; } }
}`, `module ietf-netconf-monitoring {
	namespace "` + netconf.MonitoringNS + `"; prefix ncm;
	identity transport;
	identity netconf-ssh { base transport; }
	identity schema-format;
	identity yang { base schema-format; }
	grouping held { leaf locked-by-session { type uint32; } leaf locked-time { type string; } }
	container netconf-state { config false;
		container capabilities { leaf-list capability { type string; } }
		container datastores {
			list datastore { key name; leaf name { type string; }
				container locks { presence locked;
					container global-lock { uses held; }
					list partial-lock { key lock-id; leaf lock-id { type uint32; } uses held; }
				}
			}
		}
		container schemas {
			list schema { key "identifier version format";
				leaf identifier { type string; }
				leaf version { type string; }
				leaf format { type identityref { base schema-format; } }
				leaf namespace { type string; }
				leaf-list location { type string; }
			}
		}
		container sessions {
			list session { key session-id;
				leaf session-id { type uint32; }
				leaf transport { type identityref { base transport; } }
				leaf username { type string; }
				leaf source-host { type string; }
				leaf login-time { type string; }
			}
		}
		container statistics;
	}
}`}

var capabilitiesShapes = []string{`module ietf-system-capabilities {
	namespace "` + capabilitiesNS + `"; prefix sysc;
	import ietf-datastores { prefix ds; }
	container system-capabilities { config false;
		list datastore-capabilities { key datastore;
			leaf datastore { type identityref { base ds:datastore; } }
			list per-node-capabilities { leaf node-selector { type string; } }
		}
	}
}`, `module ietf-list-pagination {
	namespace "` + query.PaginationNS + `"; prefix lpg;
	import ietf-system-capabilities { prefix c; }
	augment /c:system-capabilities/c:datastore-capabilities/c:per-node-capabilities {
		leaf constrained { type boolean; }
		leaf indexed { type boolean; }
		leaf cursor-supported { type boolean; }
	}
}`, `module ietf-list-pagination-snapshot {
	namespace "` + snapshotNS + `"; prefix lpgsnap;
	import ietf-system-capabilities { prefix c; }
	augment /c:system-capabilities/c:datastore-capabilities/c:per-node-capabilities { leaf snapshot { type empty; } }
}`}
