// Views describe elements, and `patch` changes only what differs, so focus and typing survive.
// Strings only ever become text nodes and attribute values: nothing here parses HTML.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

export function h(tag, attributes, ...children) {
  return { tag, attributes: attributes ?? {}, children: children.flat(Infinity) };
}

export function patch(parent, children) {
  const unused = new Map([...parent.childNodes].map((node) => [described.get(node).key, node]));
  const nodes = children.flatMap((child, place) => {
    if (child == null || child === false || child === "") return [];
    const key = `${child.tag} ${child.attributes?.key ?? `#${place}`}`;
    const node = unused.get(key) ?? create(parent, child);
    unused.delete(key);
    if (child.tag) {
      setAttributes(node, described.get(node)?.attributes ?? {}, child.attributes);
      patch(node, child.children);
    } else if (node.data !== String(child)) {
      node.data = child;
    }
    described.set(node, { key, attributes: child.attributes });
    return [node];
  });
  unused.forEach((node) => node.remove());
  arrange(parent, nodes);
}

function create(parent, { tag }) {
  if (!tag) return document.createTextNode("");
  const isDrawing = tag === "svg" || parent.namespaceURI === SVG;
  return isDrawing ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function setAttributes(element, before, after) {
  for (const name of Object.keys({ ...before, ...after })) {
    const value = after[name];
    if (name === "key" || value === before[name]) continue;
    if (name.startsWith("on")) element[name] = value;
    else if (value == null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : value);
  }
}

// Moving an element takes its focus away, so the others move around the one that has it.
function arrange(parent, nodes) {
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next || node.contains(document.activeElement)) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}
