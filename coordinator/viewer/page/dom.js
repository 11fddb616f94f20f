// Text only ever enters the page as text, so no name can become markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.append(...children);
  return set(element, attributes);
}

// Writing what is there already would still have the browser paint it again.
export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
  return element;
}

export function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function fill(id, content, make) {
  const element = byId(id), shown = JSON.stringify(content);
  if (element.shown !== shown) element.replaceChildren(...content.map(make));
  element.shown = shown;
}

export const style = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

// Asking for it has the browser lay the page out, so it is only asked for once a size.
let fontSize = null;
addEventListener("resize", () => (fontSize = null));
export const rem = () => (fontSize ??= parseFloat(style("font-size")));
