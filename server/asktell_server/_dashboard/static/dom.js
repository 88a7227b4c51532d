// Updates in place, so that focus and a selection outlive a refresh. Text is only ever set as text.

export const byId = (id) => document.getElementById(id);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Make `parent` hold one copy of a <template> for each item, in order, and `fill` each. */
export function setChildren(parent, template, items, keyOf, fill) {
  const keys = items.map((item, index) => String(keyOf(item, index)));
  const wanted = new Set(keys);
  const kept = new Map();
  for (const child of [...parent.children]) {
    if (wanted.has(child.dataset.key)) kept.set(child.dataset.key, child);
    else child.remove();
  }
  let next = parent.firstElementChild;
  items.forEach((item, index) => {
    const child = kept.get(keys[index]) ?? byId(template).content.firstElementChild.cloneNode(true);
    child.dataset.key = keys[index];
    fill(child, item);
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
  });
}
