// Small helpers for the document. Text only ever goes in as text, never as markup.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [root]
 * @returns {T}
 */
export function find(selector, type, root = document) {
  const element = root.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page has no ${selector}`);
  return element;
}

/**
 * A copy of the element in a `template`.
 * @param {string} selector
 * @returns {HTMLElement}
 */
export function copyOf(selector) {
  const { content } = find(selector, HTMLTemplateElement);
  return document.importNode(find("*", HTMLElement, content), true);
}

/**
 * @param {string} tag
 * @param {string} text
 * @returns {HTMLElement}
 */
export function withText(tag, text) {
  const element = document.createElement(tag);
  element.textContent = text;
  return element;
}

/**
 * Like the next, it leaves alone what is right already, since playing calls it for each repaint.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {Element} element
 * @param {string} name
 * @param {string | boolean} value
 */
export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
}

/**
 * How much a turn of the wheel magnifies.
 * @param {WheelEvent} event
 * @returns {number}
 */
export function zoomOf({ deltaY, deltaMode }) {
  const pixels = deltaMode === WheelEvent.DOM_DELTA_PIXEL ? deltaY : deltaY * 33;
  return 2 ** (-pixels / 240);
}

/**
 * @param {string} text
 * @returns {Promise<boolean>} False where the browser lets no page write to the clipboard.
 */
export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * A list takes all keys while it has the focus. Someone who has chosen with a pointer means them for the page.
 * @param {HTMLSelectElement} select
 */
export function blurAfterPointer(select) {
  let isByPointer = false;
  select.addEventListener("pointerdown", () => (isByPointer = true));
  select.addEventListener("blur", () => (isByPointer = false));
  select.addEventListener("change", () => isByPointer && select.blur());
}
