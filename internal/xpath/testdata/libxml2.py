"""Evaluates XPath with libxml2. Reads one JSON request, and prints a JSON list of results."""
import json
import sys

from lxml import etree

request = json.load(sys.stdin)
top = etree.fromstring(request["Document"])
nodes, labels = [None], {}  # in document order; the root is first


def add(node, key, what):
    labels[key] = f"{len(nodes)}:{what}"
    nodes.append(node)


def number(element):
    add(element, element, etree.QName(element).localname)
    for name in element.attrib:
        add(None, (element, "@" + name), etree.QName(name).localname)
    if element.text:
        add(None, (element, "text"), element.text)
    for child in element:
        number(child)
        if child.tail:
            add(None, (child, "tail"), child.tail)


def label(node):
    if not isinstance(node, str):
        return labels[node]
    part = "@" + node.attrname if node.is_attribute else "tail" if node.is_tail else "text"
    return labels[node.getparent(), part]


def evaluate(query):
    def run(text):
        return nodes[query["Context"]].xpath(text, namespaces=request["Prefixes"])

    try:
        result = run(query["Text"])
    except etree.XPathError:
        return "error"
    if isinstance(result, bool):
        return f"boolean {str(result).lower()}"
    if isinstance(result, float):
        return f"number {result!r}"
    if isinstance(result, str):
        return f"string {result}"
    found = [label(node) for node in result]
    if run(f"count({query['Text']})") > len(found):  # lxml leaves the root out
        found.append("0:")
    return "nodes " + " ".join(sorted(found, key=lambda text: int(text.split(":")[0])))


number(top)
json.dump([evaluate(query) for query in request["Queries"]], sys.stdout)
