// Builds elements, and brings the page up to date in place so that focus and scrolling survive.
// Strings only ever become text nodes or attribute values: nothing here parses HTML.

const PROPERTIES = ["onclick", "onchange", "onsubmit", "figure", "onzoom", "onpick"];

/** `tag` may name classes, as in "p.note". An object of attributes may come before the children. */
function build(namespace, tag, content) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElementNS(namespace, name);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (PROPERTIES.includes(name)) node[name] = value;
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  for (const name of classes) node.classList.add(name);
  node.append(...content.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const el = (tag, ...content) => build("http://www.w3.org/1999/xhtml", tag, content);
export const svg = (tag, ...content) => build("http://www.w3.org/2000/svg", tag, content);

/** Makes `shown` look like `wanted`. An element whose `data-key` differs is replaced whole. */
export function patch(shown, wanted) {
  if (shown.nodeName !== wanted.nodeName || shown.dataset?.key !== wanted.dataset?.key) {
    shown.replaceWith(wanted);
    return;
  }
  if (shown.nodeType === Node.TEXT_NODE) {
    if (shown.data !== wanted.data) shown.data = wanted.data;
    return;
  }
  const { selectedIndex } = wanted;
  for (const name of PROPERTIES) if (shown[name] !== wanted[name]) shown[name] = wanted[name];
  for (const name of shown.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  if (shown.figure) return; // A chart draws its own children.
  const [before, after] = [[...shown.childNodes], [...wanted.childNodes]];
  after.forEach((child, i) => (before[i] ? patch(before[i], child) : shown.append(child)));
  before.slice(after.length).forEach((child) => child.remove());
  // A menu follows neither its options' attributes once it was used, nor options that are replaced.
  if (shown.selectedIndex !== selectedIndex) shown.selectedIndex = selectedIndex;
}

/** Asks for the page to be drawn again. */
export function redraw() {
  dispatchEvent(new Event("redraw"));
}
